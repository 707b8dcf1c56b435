package chart

import (
	"bytes"
	"encoding/xml"
	"image"
	"image/color"
	"image/png"
	"math"
	"slices"
	"strings"
	"testing"
)

// rendered returns a figure's picture and the texts in its SVG, which must be well formed.
func rendered(t *testing.T, f Figure) (image.Image, []string) {
	t.Helper()
	both, err := f.Render()
	if err != nil {
		t.Fatal(err)
	}
	var svg struct {
		Level   []string `xml:"g>text"`
		Rotated []string `xml:"g>g>text"`
	}
	if err := xml.Unmarshal(both.SVG, &svg); err != nil || bytes.Contains(both.SVG, []byte("NaN")) {
		t.Fatalf("the SVG is broken: %v", err)
	}
	picture, err := png.Decode(bytes.NewReader(both.PNG))
	if err != nil {
		t.Fatal(err)
	}
	return picture, append(svg.Level, svg.Rotated...)
}

// extent returns the box around the pixels of a colour.
func extent(picture image.Image, c color.Color) image.Rectangle {
	var box image.Rectangle
	for y := 0; y < picture.Bounds().Dy(); y += 2 {
		for x := 0; x < picture.Bounds().Dx(); x += 2 {
			if color.NRGBAModel.Convert(picture.At(x, y)) == c {
				box = box.Union(image.Rect(x, y, x+1, y+1))
			}
		}
	}
	return box
}

func TestAwkwardValuesLeaveGaps(t *testing.T) {
	values := []float64{1, 0, -1, math.NaN(), math.Inf(1), 1e308, 5e-324, 1e-9, 1e-9}
	for _, log := range []bool{false, true} {
		for _, v := range [][]float64{nil, values[:1], values} {
			_, texts := rendered(t, Lines{
				Title: "a < b", X: Axis{Label: "round", Log: log}, Y: Axis{Label: "error", Log: log},
				Series: []Series{{Name: "<script>", X: v, Y: v, Low: v, High: v, Form: LineAndMarkers}},
			})
			if slices.Contains(texts, "<script>") != (v != nil) {
				t.Errorf("log %t, values %v: the legend is wrong in %q", log, v, texts)
			}
			for _, want := range []string{"a < b", "round", "error"} {
				if !slices.Contains(texts, want) {
					t.Errorf("log %t, values %v: %q is not among %q", log, v, want, texts)
				}
			}
		}
	}
}

func TestEqualAspectKeepsASquareSquare(t *testing.T) {
	picture, _ := rendered(t, Lines{EqualAspect: true, Series: []Series{{X: []float64{0, 1, 1, 0, 0}, Y: []float64{0, 0, 1, 1, 0}}}})
	if box := extent(picture, colours[0]); box.Empty() || math.Abs(float64(box.Dx()-box.Dy())) > 2 {
		t.Errorf("the square covers %v", box)
	}
}

func TestLegendLiesUnderTheData(t *testing.T) {
	top := Series{Name: "top", X: []float64{0, 1}, Y: []float64{1, 1}}
	picture, _ := rendered(t, Lines{Series: []Series{{X: []float64{0, 1}, Y: []float64{0, 1}}, top}})
	if data, withKey := extent(picture, colours[0]), extent(picture, colours[1]); data.Empty() || withKey.Max.Y <= data.Max.Y {
		t.Errorf("the data cover %v, and the top line with its key %v", data, withKey)
	}
}

func TestLegendListsOnlyWhatIsDrawn(t *testing.T) {
	x := []float64{1, 2}
	_, texts := rendered(t, Lines{Y: Axis{Log: true, Min: 1e-3, Max: 10}, Series: []Series{
		{Name: "inside", X: x, Y: []float64{1, 2}}, {Name: "across", X: x, Y: []float64{1e3, 1e-9}},
		{Name: "above", X: x, Y: []float64{1e3, 1e4}}, {Name: "never", X: x, Y: []float64{math.Inf(1), 0}},
	}})
	for name, want := range map[string]bool{"inside": true, "across": true, "above": false, "never": false} {
		if slices.Contains(texts, name) != want {
			t.Errorf("%s is listed: %t, want %t", name, !want, want)
		}
	}
}

func TestTicks(t *testing.T) {
	for _, c := range []struct {
		axis   Axis
		values []float64
		want   string
	}{
		{Axis{}, []float64{-0.3, 0.3}, "−0.3 −0.2 −0.1 0 0.1 0.2 0.3"},
		{Axis{Log: true}, []float64{5, 100}, "5 10 20 50 100"},
		{Axis{Log: true, Min: 1e-8, Max: 1}, []float64{1e-30, 1e30}, "1e−8 1e−7 1e−6 1e−5 1e−4 1e−3 1e−2 1e−1 1e0"},
		{Axis{Log: true}, []float64{1e4, 1e7}, "1e4 1e5 1e6 1e7"},
		{Axis{Log: true}, []float64{1e-3, 10}, "0.001 0.01 0.1 1 10"},
	} {
		p := Lines{Y: c.axis}.plot([]curve{newCurve(Series{X: c.values, Y: c.values}, 0, Axis{}, c.axis)})
		var labels []string
		for _, tick := range p.Y.Tick.Marker.Ticks(p.Y.Min, p.Y.Max) {
			labels = append(labels, tick.Label)
		}
		if got := strings.Join(labels, " "); got != c.want {
			t.Errorf("%+v: ticks %s, want %s", c.axis, got, c.want)
		}
	}
}

func TestGraphNamesItsNodes(t *testing.T) {
	picture, texts := rendered(t, Graph{Neighbours: [][]int{{1}, {0, 2}, {1}}, Names: []string{"0", "1", "too long to fit"}})
	if !slices.Equal(texts, []string{"0", "1"}) || extent(picture, colours[0]).Dx() < picture.Bounds().Dx()*3/4 {
		t.Errorf("the names are %q, and the nodes cover %v", texts, extent(picture, colours[0]))
	}
}

func TestMismatchedLengthsAreRefused(t *testing.T) {
	one := []float64{1}
	for _, f := range []Figure{
		Lines{Series: []Series{{X: one}}},
		Lines{Series: []Series{{X: one, Y: one, Low: one}}},
		Graph{Names: []string{"a"}},
	} {
		if _, err := f.Render(); err == nil {
			t.Errorf("%+v was drawn", f)
		}
	}
}
