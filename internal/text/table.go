package text

import (
	"bytes"
	"io"
	"math"
	"strconv"
)

// Table is the form of a table of text.
type Table struct {
	Ending    byte
	Delimiter byte // a space stands for any run of blanks, and a colon for "::"
	Mark      byte // the decimal mark
	Fields    int
	Start     Position // of the first row
	Labelled  bool     // the first field is text, so a row may start with '#'
}

// Lines reads the table's records from r, which is at start.
func (t *Table) Lines(r io.Reader, start Position) *Lines {
	lines := NewLines(r, t.Ending, start)
	lines.delimiter = t.Delimiter
	return lines
}

// Next returns the next row, passing over blank lines and comments.
func (t *Table) Next(lines *Lines) ([]byte, bool) {
	for {
		line, ok := lines.Next()
		if !ok || len(line) > 0 && line[0]-'0' <= 9 {
			return line, ok
		}
		if line = bytes.TrimPrefix(line, []byte(byteOrderMark)); !t.blank(line) && !t.comment(line) {
			return line, true
		}
	}
}

func (t *Table) blank(line []byte) bool {
	for _, c := range line {
		if c != t.Delimiter && c != ' ' && c != '\t' && c != '"' {
			return false
		}
	}
	return true
}

func (t *Table) comment(line []byte) bool {
	line = bytes.TrimLeft(line, " \t")
	if len(line) == 0 || line[0] != '#' {
		return false
	}
	cells := t.Split(nil, line)
	excelError := len(cells[0]) > 1 && (Missing(cells[0]) || bytes.HasSuffix(cells[0], []byte("!")) && bytes.Equal(cells[0], bytes.ToUpper(cells[0])))
	if !excelError && !t.Labelled || !t.fits(cells) {
		return true
	}
	return !excelError && countNumeric(cells) == 0
}

// fits reports whether a row has the table's fields, and only empty ones beyond.
func (t *Table) fits(cells [][]byte) bool {
	return len(cells) >= t.Fields && filled(cells) <= t.Fields
}

// filled returns the number of cells up to the last that is not empty.
func filled(cells [][]byte) int {
	n := len(cells)
	for n > 0 && len(cells[n-1]) == 0 {
		n--
	}
	return n
}

// Split appends the cells of a line to dst, without their quotes and the blanks
// around them. They share the line's memory unless they held a doubled quote.
func (t *Table) Split(dst [][]byte, line []byte) [][]byte {
	blanks := t.Delimiter == ' '
	if blanks {
		line = bytes.Trim(line, " \t")
	}
	for more := true; more; {
		for len(line) > 0 && (line[0] == ' ' || blanks && line[0] == '\t') {
			line = line[1:]
		}
		closing := closingQuote(line)
		end, next := t.cut(line[closing:])
		cell := trim(line[:closing+end])
		if closing > 0 && len(cell) == closing {
			if cell = trim(cell[1 : closing-1]); bytes.Contains(cell, []byte(`""`)) {
				cell = bytes.ReplaceAll(cell, []byte(`""`), []byte(`"`))
			}
		}
		dst, line, more = append(dst, cell), line[closing+next:], next > end
	}
	return dst
}

// cut returns where the first delimiter starts and ends, or the line's length
// twice.
func (t *Table) cut(line []byte) (end, next int) {
	width := 1
	switch t.Delimiter {
	case ' ':
		end = bytes.IndexAny(line, " \t")
	case ':':
		end, width = bytes.Index(line, []byte("::")), 2
	default:
		end = bytes.IndexByte(line, t.Delimiter)
	}
	if end < 0 {
		return len(line), len(line)
	}
	return end, end + width
}

// closingQuote returns the length of the quoted text that line starts with.
func closingQuote(line []byte) int {
	if len(line) == 0 || line[0] != '"' {
		return 0
	}
	for i := 1; i < len(line); i++ {
		if line[i] == '"' {
			if i++; i == len(line) || line[i] != '"' {
				return i
			}
		}
	}
	return 0
}

func trim(cell []byte) []byte {
	if n := len(cell); n > 0 && cell[0]-'!' < 0x5e && cell[n-1]-'!' < 0x5e {
		return cell
	}
	return bytes.TrimSpace(cell)
}

// Cells splits a row, and checks that it has the table's fields.
func (t *Table) Cells(dst [][]byte, line []byte, number int) ([][]byte, error) {
	cells := t.Split(dst[:0], line)
	if !t.fits(cells) {
		count := len(cells)
		if count > t.Fields {
			count = filled(cells)
		}
		return nil, Errorf(number, "the row has %d fields, but the table has %d; mend or remove the line", count, t.Fields)
	}
	return cells, nil
}

// Parser reads the numbers of rows. It is for one goroutine.
type Parser struct {
	Table        *Table
	Targets      []int    // for each field, the column that it goes to, or -1
	Names        []string // of the columns, for errors; may be nil
	AllowMissing bool     // a missing cell is NaN, not an error

	cells [][]byte
}

// Parse reads the row at a line number into dst.
func (p *Parser) Parse(dst []float64, line []byte, number int) (err error) {
	if p.plain(dst, line) {
		return nil
	}
	if p.cells, err = p.Table.Cells(p.cells, line, number); err != nil {
		return err
	}
	for field, column := range p.Targets {
		if column < 0 {
			continue
		}
		cell := p.cells[field]
		value, ok := Number(cell, p.Table.Mark)
		if !ok && p.AllowMissing && Missing(cell) {
			value, ok = math.NaN(), true
		}
		if !ok {
			return p.refuse(cell, field, column, number)
		}
		dst[column] = value
	}
	return nil
}

// plain is the fast path, for a row of bare numbers and unwanted plain text.
func (p *Parser) plain(dst []float64, line []byte) bool {
	delimiter, mark, last := p.Table.Delimiter, p.Table.Mark, len(p.Targets)-1
	if delimiter == mark || delimiter == ':' {
		return false
	}
	for field, column := range p.Targets {
		n := 0
		if column >= 0 {
			if dst[column], n = Prefix(line, mark); n == 0 {
				return false
			}
		} else {
			if delimiter == ' ' || len(line) > 0 && line[0] == ' ' {
				return false
			}
			n = closingQuote(line)
			end, _ := p.Table.cut(line[n:])
			n += end
		}
		if n == len(line) || line[n] != delimiter {
			return n == len(line) && field == last
		}
		line = line[n+1:]
	}
	return len(line) == 0
}

func (p *Parser) refuse(cell []byte, field, column, number int) error {
	name, flag := strconv.Itoa(field+1), strconv.Itoa(field+1)
	if p.Names != nil {
		name, flag = Quote(p.Names[column]), Argument(p.Names[column])
	}
	if Missing(cell) {
		return Errorf(number, "column %s has no value (%s); fill such cells with the column's mean (--fill-missing), "+
			"leave the column out (--drop %s), or use --problem completion", name, Quote(String(cell)), flag)
	}
	return Errorf(number, "column %s holds %s, %s, or leave the column out with --drop %s", name, Quote(String(cell)), p.Table.Diagnose(cell), flag)
}

// Diagnose says why a cell is not a number, and what would make it one.
func (t *Table) Diagnose(cell []byte) string {
	_, comma := Number(cell, ',')
	_, point := Number(cell, '.')
	switch _, infinite := strconv.ParseFloat(string(cell), 64); {
	case comma:
		return "not a number; if the comma is a decimal mark pass --decimal comma, else remove it"
	case point:
		return "but the table has decimal commas; use one decimal mark throughout"
	case numeric(cell) && (infinite == nil || bytes.ContainsAny(cell, "eE")):
		return "not a finite number; mend the cell"
	case numeric(cell):
		return "not a plain number; remove thousands separators and units"
	}
	return "not a number; mend the cell"
}
