package cli

import (
	"fmt"
	"strconv"
	"strings"
)

// numbers is a flag of the form 30,180. Unlike pflag's own, it prints each number so that it reads back exactly.
type numbers struct{ values *[]float64 }

func (numbers) Type() string     { return "X,Y" }
func (n numbers) String() string { return strings.Join(n.GetSlice(), ",") }

func (n numbers) GetSlice() (items []string) {
	for _, v := range *n.values {
		items = append(items, strconv.FormatFloat(v, 'g', -1, 64))
	}
	return items
}

func (n numbers) Set(text string) error {
	return n.Replace(append(n.GetSlice(), strings.Split(text, ",")...))
}

func (n numbers) Replace(items []string) error {
	*n.values = nil
	for _, item := range items {
		if err := n.Append(item); err != nil {
			return err
		}
	}
	return nil
}

func (n numbers) Append(item string) error {
	v, err := strconv.ParseFloat(strings.TrimSpace(item), 64)
	if err != nil {
		return fmt.Errorf("%q is no number; put commas between numbers, and a point before decimals", item)
	}
	*n.values = append(*n.values, v)
	return nil
}
