// Package chart draws the figures of the benchmarks and of kedge.Compare, as SVG and PNG.
package chart

import (
	"bytes"
	"image/color"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"
)

// A Figure is a [Lines] or a [Graph].
type Figure interface {
	Render() (Image, error)
}

// An Image is one figure in both formats, on white.
type Image struct{ SVG, PNG []byte }

// Lengths are in points. A figure is small beside its text, so that it can
// still be read when a phone shrinks it.
const (
	width, height = 430, 290
	margin        = 10
	textSize      = 11
	dotsPerInch   = 192
)

var (
	ink   = color.Gray{Y: 0x22}
	faint = color.Gray{Y: 0xa8}
	rule  = color.Gray{Y: 0xe6}

	// colours are Okabe and Ito's, without the yellow that fades on white. More follow,
	// so that no two methods share one.
	colours = []color.NRGBA{
		{0x00, 0x72, 0xb2, 0xff}, {0xd5, 0x5e, 0x00, 0xff}, {0x00, 0x9e, 0x73, 0xff}, {0xcc, 0x79, 0xa7, 0xff},
		{0xe6, 0x9f, 0x00, 0xff}, {0x56, 0xb4, 0xe9, 0xff}, {0x22, 0x22, 0x22, 0xff},
		{0x7b, 0x32, 0x94, 0xff}, {0x99, 0x99, 0x33, 0xff}, {0x33, 0x22, 0x88, 0xff}, {0x8c, 0x51, 0x0a, 0xff},
		{0x90, 0x90, 0x90, 0xff}, {0x11, 0x66, 0x22, 0xff}, {0x88, 0x22, 0x55, 0xff}, {0xe7, 0x19, 0x4b, 0xff},
		{0x00, 0xb8, 0xb8, 0xff}, {0x66, 0xbb, 0x22, 0xff},
	}
)

func textStyle(size vg.Length) text.Style {
	return text.Style{
		Color: ink, Font: font.Font{Typeface: "Liberation", Variant: "Sans", Size: size},
		XAlign: text.XCenter, YAlign: text.YCenter, Handler: plot.DefaultTextHandler,
	}
}

// render paints once for each format, under a title and inside a margin.
func render(title string, tall vg.Length, paint func(draw.Canvas)) (Image, error) {
	vector := vgsvg.New(width, tall)
	raster := vgimg.NewWith(vgimg.UseWH(width, tall), vgimg.UseDPI(dotsPerInch))
	for _, c := range []draw.Canvas{draw.New(vector), draw.New(raster)} {
		c.SetColor(color.White)
		c.Fill(c.Path())
		c = draw.Crop(c, margin, -margin, margin, -margin)
		if title != "" {
			c.FillText(titleStyle(title), vg.Point{X: c.Center().X, Y: c.Max.Y - textSize/2}, title)
			c.Max.Y -= 2 * textSize
		}
		paint(c)
	}
	var svg, png bytes.Buffer
	if _, err := vector.WriteTo(&svg); err != nil {
		return Image{}, err
	}
	if _, err := (vgimg.PngCanvas{Canvas: raster}).WriteTo(&png); err != nil {
		return Image{}, err
	}
	// Few readers have the font. These two have the same widths.
	portable := bytes.ReplaceAll(svg.Bytes(), []byte("font-family:Liberation Sans"),
		[]byte("font-family:Liberation Sans,Arial,Helvetica,sans-serif"))
	return Image{SVG: portable, PNG: png.Bytes()}, nil
}

// titleStyle shrinks a long title until it fits.
func titleStyle(title string) text.Style {
	const size = textSize + 2
	return textStyle(size * min(1, (width-2*margin)/textStyle(size).Width(title)))
}
