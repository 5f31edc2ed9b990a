package text

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// Choice is a yes or no that may be left to the text to decide.
type Choice int8

// The choices.
const (
	Detect Choice = iota
	Yes
	No
)

// Options settle what a text leaves open. The zero value detects everything.
type Options struct {
	Delimiter byte
	Mark      byte // the decimal mark
	Header    Choice

	// Keyed says that a table of a few fields starts with ids, which may look
	// like numbers in one row and like words in the next.
	Keyed bool
}

// MostKeyedFields is the widest table that is taken for keyed without a header.
const MostKeyedFields = 4

// Kind is what a field holds.
type Kind int8

// The kinds. Only Numbers are data.
const (
	Numbers Kind = iota
	Words        // text or dates
	Index        // the row labels that pandas and R write, under no name
	Nothing      // no name and no value
)

// Sniffed is a table's form, with what only matters while columns are chosen.
type Sniffed struct {
	Table
	Names   []string // of the fields; nil without a header
	Kinds   []Kind
	Notices []string // guesses that the user should see
}

// Sniff judges the form of a table from its head. A text without rows yields a
// table without fields.
func Sniff(head Head, o Options) (*Sniffed, error) {
	// Excel marks the delimiter in a line of its own.
	declared := bytes.HasPrefix(head.Whole, []byte("sep=")) && len(head.Whole) > 5
	if declared && o.Delimiter == 0 {
		o.Delimiter = head.Whole[4]
	}
	s := bestSample(head, o.Delimiter)
	if declared {
		s.records = s.records[1:]
	}
	if len(s.rows) == 0 || len(s.records) == 0 {
		return &Sniffed{Table: Table{Ending: head.Ending}}, s.unclosed
	}
	t := &Sniffed{Table: s.table, Kinds: s.kinds()}
	t.Labelled = t.Kinds[0] == Words
	if err := t.findStart(&s, o); err != nil {
		return nil, err
	}
	s.rows = slices.DeleteFunc(s.rows, func(r record) bool { return r.at.Offset < t.Start.Offset })
	t.settleFields(&s)
	return t, t.findMark(&s, o)
}

// kinds takes a field for words if most of its cells are, so that a stray word
// among numbers is an error later and not a column silently lost.
func (s *sample) kinds() []Kind {
	rows := s.rows
	if len(rows) > 1 && rows[0].numbers < rows[1].numbers {
		rows = rows[1:] // perhaps a header
	}
	kinds := make([]Kind, s.table.Fields)
	for field := range kinds {
		balance := 0
		for _, r := range rows {
			if r.numbers == len(r.cells) || numeric(r.cells[field]) {
				balance++
			} else if !Missing(r.cells[field]) {
				balance--
			}
		}
		if balance < 0 {
			kinds[field] = Words
		}
	}
	return kinds
}

// findStart passes over titles and comments, and takes the header if there is one.
func (t *Sniffed) findStart(s *sample, o Options) error {
	var comment, above *record
	for i := range s.records {
		r := &s.records[i]
		switch {
		case r.hashed && t.comment(r.line):
			comment = r
		case o.Header != No && t.title(r, s.records[i+1:]):
			comment, above = nil, r
			t.Notices = append(t.Notices, fmt.Sprintf("line %d is taken for a title, and skipped", r.at.Lines+1))
		default:
			header, err := t.isHeader(r, s, o)
			if t.Start = r.at; header {
				t.Start = r.after
				t.name(r.cells, s)
			} else if comment != nil && o.Header != No && t.Delimiter != ' ' {
				t.nameFromComment(comment, s)
			} else if above != nil && above.numbers > 0 && t.Delimiter != ' ' && err == nil {
				_, err = t.Cells(nil, above.line, above.at.Lines+1) // it may be a row that was cut short
			}
			return err
		}
	}
	t.Start = s.records[len(s.records)-1].after
	return nil
}

// title reports whether a line above the table is no part of it.
func (t *Sniffed) title(r *record, below []record) bool {
	first := slices.IndexFunc(r.cells, func(cell []byte) bool { return len(cell) > 0 })
	if first < 0 || numeric(r.cells[first]) || Missing(r.cells[first]) || len(below) == 0 {
		return false
	}
	// A line of words is the header, unless one that fits better follows.
	headerFollows := slices.ContainsFunc(below[:min(len(below), 10)], func(b record) bool {
		return !b.hashed && b.numbers == 0 && len(b.cells) >= t.Fields && filled(b.cells) > 1 && t.Kinds[min(filled(b.cells), t.Fields)-1] == Numbers &&
			!Missing(b.cells[filled(b.cells)-1])
	})
	switch width := filled(r.cells); {
	case width == 1:
		return t.Fields > 1 && (len(r.cells) < t.Fields || r.numbers == 0 && t.Kinds[0] == Numbers || headerFollows)
	case t.Delimiter == ' ':
		return width != t.Fields && (width != t.Fields-1 || headerFollows || !t.rowNames(below))
	default:
		return width != t.Fields && headerFollows || width < t.Fields-1 && len(r.cells) < t.Fields
	}
}

// rowNames reports whether rows start with labels, as R's write.table has them.
func (t *Sniffed) rowNames(rows []record) bool {
	return t.Kinds[0] == Words || len(rows) > 0 && bytes.HasPrefix(rows[len(rows)-1].line, []byte(`"`)) ||
		countsUp(rows, func(r record) []byte { return r.cells[0] }, 1)
}

// countsUp reports whether items hold consecutive whole numbers from start on.
func countsUp[T any](items []T, cell func(T) []byte, start int) bool {
	for i, item := range items {
		if string(cell(item)) != strconv.Itoa(start+i) {
			return false
		}
	}
	return len(items) > 0
}

// isHeader judges the table's first line.
func (t *Sniffed) isHeader(r *record, s *sample, o Options) (bool, error) {
	if o.Header != Detect {
		return o.Header == Yes, nil
	}
	var words, numbers [][]byte // in the fields that hold numbers below
	for field, cell := range r.cells[:min(len(r.cells), t.Fields)] {
		if t.Kinds[field] == Numbers && numeric(cell) {
			numbers = append(numbers, cell)
		} else if t.Kinds[field] == Numbers && !Missing(cell) {
			words = append(words, cell)
		}
	}
	itself := func(cell []byte) []byte { return cell }
	first, _ := strconv.Atoi(string(bytes.Join(numbers[:min(len(numbers), 1)], nil)))
	counted := len(numbers) > 1 && countsUp(numbers, itself, first)
	switch {
	case o.Keyed && t.Fields <= MostKeyedFields:
		return r.numbers == 0 && (len(words) > 0 || namesIDs(r.cells)), nil
	case len(numbers) == 0:
		return len(words) > 0 || r.numbers == 0 && !slices.Contains(t.Kinds, Numbers) || len(r.cells) < t.Fields && r.numbers == 0, nil
	case counted && (len(words) > 0 && (first == 0 || first >= 1900) || len(r.cells[0]) == 0 && first == 0 || t.unlikeRows(r, s, first, len(numbers))):
		t.Notices = append(t.Notices, fmt.Sprintf("line %d counts up from %d, and is taken for the header; if it is data, pass --header no", r.at.Lines+1, first))
		return true, nil
	case len(words) > len(numbers):
		t.Notices = append(t.Notices, fmt.Sprintf("line %d is mostly words, and is taken for the header; if it is data, pass --header no", r.at.Lines+1))
		return true, nil
	case len(words) > 0:
		return false, Errorf(r.at.Lines+1, "the line has the word %s among numbers; mend the cell or, if this is the header, pass --header yes", Quote(String(words[0])))
	}
	return false, nil
}

// unlikeRows reports whether a line that counts up is a row of names: the column
// numbers of pandas, or years, above rows that are nothing like them.
func (t *Sniffed) unlikeRows(r *record, s *sample, first, count int) bool {
	if first != 0 && (first < 1900 || first > 2100) {
		return false
	}
	fractions, steps := false, false
	for _, row := range s.rows {
		if row.at != r.at {
			fractions = fractions || slices.ContainsFunc(row.cells, func(c []byte) bool { return bytes.ContainsAny(c, ".,") && numeric(c) })
			last := row.cells[max(len(row.cells)-count, 0):]
			start, _ := strconv.Atoi(string(last[0]))
			steps = steps || countsUp(last, func(c []byte) []byte { return c }, start)
		}
	}
	return len(s.rows) > 1 && (fractions || count >= 5 && !steps || first >= 1900 && !steps)
}

func namesIDs(cells [][]byte) bool {
	return slices.ContainsFunc(cells, func(c []byte) bool { return Role(String(c)) == User }) &&
		slices.ContainsFunc(cells, func(c []byte) bool { return Role(String(c)) == Item })
}

// name takes the header's cells as the names of the fields.
func (t *Sniffed) name(cells [][]byte, s *sample) {
	if len(cells) == t.Fields-1 && filled(s.rows[len(s.rows)-1].cells) == t.Fields && t.rowNames(s.rows) {
		t.Names = []string{""}
	}
	for _, cell := range cells {
		t.Names = append(t.Names, String(cell))
	}
}

// nameFromComment takes a header such as numpy.savetxt writes.
func (t *Sniffed) nameFromComment(comment *record, s *sample) {
	cells := t.Split(nil, bytes.TrimLeft(comment.line, "# \t"))
	if len(cells) == t.Fields && t.Fields > 1 && countNumeric(cells) == 0 {
		t.name(cells, s)
	}
}

// settleFields drops trailing separators, and marks the fields that hold no data.
func (t *Sniffed) settleFields(s *sample) {
	used := make([]bool, t.Fields)
	for _, r := range s.rows {
		for field, cell := range r.cells {
			used[field] = used[field] || len(cell) > 0
		}
	}
	if t.Names != nil { // the header decides, and rows that differ are errors
		named := len(t.Names)
		for named > 1 && t.Names[named-1] == "" && (named > t.Fields || !used[named-1]) {
			named--
		}
		t.Fields, t.Names = named, t.Names[:named]
		used, t.Kinds = append(used, make([]bool, named)...), append(t.Kinds, make([]Kind, named)...)
	} else {
		for t.Fields > 1 && !used[t.Fields-1] && len(s.rows) > 0 {
			t.Fields--
		}
	}
	t.Kinds = t.Kinds[:t.Fields]
	leading := true
	for field := range t.Kinds {
		unnamed := t.Names == nil || t.Names[field] == "" || strings.HasPrefix(t.Names[field], "Unnamed: ")
		if leading = leading && unnamed; unnamed && !used[field] && (leading || t.Names != nil) {
			t.Kinds[field] = Nothing
		} else if leading && t.Names != nil {
			t.Kinds[field] = Index
		}
	}
}

// grouped matches a number whose commas could separate thousands.
var grouped = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^[-+]?[1-9]\d{0,2},\d{3}$`) })

// findMark looks for decimal commas.
func (t *Sniffed) findMark(s *sample, o Options) error {
	if o.Mark != 0 {
		t.Mark = o.Mark
		return nil
	}
	var doubt error
	for _, r := range s.rows {
		for field, cell := range r.cells[:min(len(r.cells), t.Fields)] {
			if t.Kinds[field] != Numbers || !bytes.ContainsAny(cell, ".,") {
				continue
			}
			if _, ok := Number(cell, '.'); ok {
				return nil
			}
			if _, ok := Number(cell, ','); ok && !grouped().Match(cell) {
				t.Mark = ','
				return nil
			} else if ok && doubt == nil {
				doubt = Errorf(r.at.Lines+1, "the comma in %s may be a decimal mark or separate thousands; "+
					"pass --decimal comma, or remove the separators", Quote(String(cell)))
			}
		}
	}
	return doubt
}
