package deploy

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"encoding/csv"
	"encoding/json"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

const (
	digitsFile = "../../examples/digits/digits.csv.gz"
	pixels     = 64
	rank       = 10
)

// model is what the tests compare of a result folder.
type model struct {
	components []byte
	Rounds     int `json:"rounds"`
}

// model copies a result folder out of a container.
func (c container) model(t *testing.T, folder string) (m model) {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "model")
	docker(t, "cp", string(c)+":"+folder, dir)
	summary, err := os.ReadFile(filepath.Join(dir, "summary.json"))
	check(t, err)
	check(t, json.Unmarshal(summary, &m))
	m.components, err = os.ReadFile(filepath.Join(dir, "components.npy"))
	check(t, err)
	return m
}

// trainAlone fits the digits in one undisturbed process.
func trainAlone(t *testing.T, flags ...string) model {
	t.Helper()
	c := create(t, "train", append([]string{"--network=none", image(t), "train", "/examples/digits.csv.gz", "--drop=65", "--out=/result/alone"}, flags...)...)
	docker(t, "start", string(c))
	c.exits(t, 0)
	return c.model(t, "/result/alone")
}

func (m model) equals(t *testing.T, want model) {
	t.Helper()
	if !bytes.Equal(m.components, want.components) {
		t.Error("components.npy differs from that of an undisturbed run")
	}
	if m.Rounds != want.Rounds {
		t.Errorf("the run took %d rounds, and an undisturbed one %d", m.Rounds, want.Rounds)
	}
}

// matchesSVD compares each component, up to its sign, with a singular vector of
// the centred digits. None of rspider's code has a part in those.
func (m model) matchesSVD(t *testing.T, tolerance float64) {
	t.Helper()
	rows := digits(t)
	x := mat.NewDense(len(rows), pixels, nil)
	for j := range pixels {
		column := make([]float64, len(rows))
		for i, row := range rows {
			var err error
			column[i], err = strconv.ParseFloat(row[j], 64)
			check(t, err)
		}
		mean := stat.Mean(column, nil)
		for i, value := range column {
			x.Set(i, j, value-mean)
		}
	}
	var svd mat.SVD
	if !svd.Factorize(x, mat.SVDThinV) {
		t.Fatal("the SVD failed")
	}
	var v mat.Dense
	svd.VTo(&v)

	header, numbers, _ := bytes.Cut(m.components, []byte("\n"))
	if !strings.Contains(string(header), "'<f8', 'fortran_order': False, 'shape': (10, 64)") {
		t.Fatalf("components.npy starts with %q", header)
	}
	values := make([]float64, rank*pixels)
	check(t, binary.Read(bytes.NewReader(numbers), binary.LittleEndian, values))
	components := mat.NewDense(rank, pixels, values)
	for k := range rank {
		var sum, difference mat.VecDense
		sum.AddVec(components.RowView(k), v.ColView(k))
		difference.SubVec(components.RowView(k), v.ColView(k))
		if distance := min(sum.Norm(2), difference.Norm(2)); !(distance <= tolerance) {
			t.Errorf("component %d is %.2g from the singular vector, want at most %g", k+1, distance, tolerance)
		}
	}
}

// digits returns the example's rows, without their labels.
func digits(t *testing.T) [][]string {
	t.Helper()
	f, err := os.Open(digitsFile)
	check(t, err)
	defer f.Close()
	text, err := gzip.NewReader(f)
	check(t, err)
	rows, err := csv.NewReader(text).ReadAll()
	check(t, err)
	for i := range rows {
		rows[i] = rows[i][:pixels]
	}
	return rows
}
