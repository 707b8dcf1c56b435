package frame

import (
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/xuri/excelize/v2"

	"github.com/kedge-opt/kedge/internal/data/dataset"
)

func TestTheDateCellsOfWorkbooksAndParquet(t *testing.T) {
	start, end := time.Date(2019, 12, 30, 0, 0, 0, 0, time.UTC), time.Date(2020, 3, 1, 12, 0, 0, 0, time.UTC)
	workbookPath, parquetPath := filepath.Join(t.TempDir(), "stays.xlsx"), filepath.Join(t.TempDir(), "stays.parquet")
	workbook := excelize.NewFile()
	for cell, value := range map[string]time.Time{"A2": start, "B2": end} {
		must(t, workbook.SetCellValue("Sheet1", cell, value))
	}
	must(t, workbook.SetSheetRow("Sheet1", "A1", &[]string{"start", "end"}))
	must(t, workbook.SaveAs(workbookPath))

	type stay struct {
		Start int32     `parquet:"start,date"`
		End   time.Time `parquet:"end,timestamp"`
	}
	file, err := os.Create(parquetPath)
	must(t, err)
	must(t, parquet.Write(file, []stay{{int32(start.Unix() / 86400), end}}))
	must(t, file.Close())

	for _, path := range []string{workbookPath, parquetPath} {
		_, texts, err := readAll(dataset.File(path, dataset.Options{}), Spec{Where: "start == '2019-12-30'"}, "end - start")
		if err != nil || !slices.Equal(texts, []string{"62.5"}) {
			t.Errorf("%s gives %q (%v)", filepath.Ext(path), texts, err)
		}
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
