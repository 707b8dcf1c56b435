package table

import (
	"cmp"
	"slices"
)

// alone is the group of a row that gets its fold by itself.
const alone = -1

// foldGroups returns, for each row, the group whose rows must share a fold, or
// nil if there is none. A cluster is one. Without those, so is a small stratum, such as
// a matched pair: spread over the folds, its rows would have nobody to be compared with.
func (s *store) foldGroups() []int32 {
	if s.cluster != nil && s.rows > 0 {
		return s.cluster.slice()
	}
	if s.stratum == nil {
		return nil
	}
	const smallAnyway = 10
	strata, counts := s.stratum.slice(), s.count.slice()
	sizes := map[int32]float64{}
	for row, stratum := range strata {
		if counts == nil {
			sizes[stratum]++
		} else {
			sizes[stratum] += counts[row]
		}
	}
	if len(sizes) < 2 { // the whole site would be one fold
		return nil
	}
	small := float64(max(2*len(s.drawer.order), smallAnyway))
	groups := slices.Clone(strata)
	for row, stratum := range strata {
		if sizes[stratum] >= small {
			groups[row] = alone
		}
	}
	if !slices.ContainsFunc(groups, func(group int32) bool { return group != alone }) {
		return nil
	}
	return groups
}

// drawGroups gives each group, in a random order and the largest first, to the
// fold that has the fewest rows so far. Counts may be nil.
func (d *foldDrawer) drawGroups(groups []int32, counts []float64) map[int32]uint16 {
	var order []int32
	sizes := map[int32]float64{}
	for row, group := range groups {
		if group == alone {
			continue
		}
		if sizes[group] == 0 {
			order = append(order, group)
		}
		if counts == nil {
			sizes[group]++
		} else {
			sizes[group] += counts[row]
		}
	}
	d.random.Shuffle(len(order), func(i, j int) { order[i], order[j] = order[j], order[i] })
	slices.SortStableFunc(order, func(a, b int32) int { return cmp.Compare(sizes[b], sizes[a]) })
	folds, filled := make(map[int32]uint16, len(order)), make([]float64, len(d.order))
	for _, group := range order {
		place := slices.Index(filled, slices.Min(filled))
		folds[group] = d.order[place]
		filled[place] += sizes[group]
	}
	return folds
}

// drawGrouped is drawAll for rows of which some are in groups.
func (d *foldDrawer) drawGrouped(groups []int32, inFirstClass func(row int) bool) []uint16 {
	ofGroup, folds := d.drawGroups(groups, nil), make([]uint16, len(groups))
	var single []int
	for row, group := range groups {
		if group == alone {
			single = append(single, row)
		}
		folds[row] = ofGroup[group]
	}
	for k, fold := range d.drawAll(len(single), func(k int) bool { return inFirstClass(single[k]) }) {
		folds[single[k]] = fold
	}
	return folds
}

// drawCountedGroups is drawCounted for such rows.
func (d *foldDrawer) drawCountedGroups(groups []int32, counts []float64, inFirstClass func(row int) bool) []part {
	ofGroup, spread := d.drawGroups(groups, counts), slices.Clone(counts)
	var parts []part
	for row, group := range groups {
		if group != alone {
			parts, spread[row] = append(parts, part{row, ofGroup[group], counts[row]}), 0
		}
	}
	parts = append(parts, d.drawCounted(spread, inFirstClass, mostExpanded)...)
	slices.SortStableFunc(parts, func(a, b part) int { return cmp.Compare(a.row, b.row) })
	return parts
}

// smallestFold returns the rows of the smallest fold that has any.
func smallestFold(folds []uint16) int {
	var sizes tally
	for _, fold := range folds {
		sizes.add(int(fold))
	}
	return slices.Min(slices.DeleteFunc(sizes, func(size int) bool { return size == 0 }))
}
