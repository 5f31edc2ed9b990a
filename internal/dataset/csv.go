package dataset

import (
	"bytes"
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/rspider-go/rspider/internal/text"
	"github.com/rspider-go/rspider/shard"
)

// sniffTable describes a table of text, and leaves out the fields that hold no
// numbers.
func (f *File) sniffTable(head text.Head, o Options) error {
	if isMarkup(head.Whole) {
		return errors.New("the file looks like JSON, XML or a web page, not a table; " + knownFormats)
	}
	o.Text.Keyed = o.Ratings
	table, err := text.Sniff(head, o.Text)
	if err != nil || table.Fields == 0 {
		return err
	}
	f.Text.Table, f.Width, f.Names, f.Notices = table.Table, table.Fields, table.Names, table.Notices
	if o.Ratings {
		if err := f.findRoles(table); err != nil || f.Text.Triple {
			return err
		}
	}

	f.Fields = []int{}
	var words []string
	for field, kind := range table.Kinds {
		switch {
		case o.Ratings && field == f.Text.Roles[text.User]:
		case kind == text.Numbers:
			f.Fields = append(f.Fields, field)
		case kind == text.Index:
			f.notice("column %d has no name, and is left out as a row index", field+1)
		case kind == text.Nothing:
			f.notice("column %d has no name and starts with no values, and is left out", field+1)
		case kind == text.Words && f.Names != nil:
			words = append(words, f.Names[field])
		case kind == text.Words:
			words = append(words, strconv.Itoa(field+1))
		}
	}
	if words != nil {
		f.notice("left out, as they hold text or dates: columns %s", Sample(words))
	}
	return nil
}

func (f *File) parser(names []string, allowMissing bool) *text.Parser {
	return &text.Parser{Table: &f.Text.Table, Targets: targets(f.columns(), f.Width), Names: names, AllowMissing: allowMissing}
}

func readCSV(r *reading, spans []shard.Span, emit func(shard.Rows) error) error {
	parser, d := r.file.parser(r.names, r.allowMissing), r.file.columnCount()
	return r.file.Text.eachSpan(r.src, spans, func(span shard.Span, cursor *rowCursor) error {
		rows := newDense[float64](span.Len(), d)
		for i := range span.Len() {
			line, err := cursor.next()
			if err == nil {
				err = parser.Parse(rows.Values[i*d:][:d], line, cursor.lines.Number())
			}
			if err != nil {
				return err
			}
		}
		return emit(rows)
	})
}

func isMarkup(head []byte) bool {
	start := string(bytes.ToLower(bytes.Join(bytes.Fields(head[:min(len(head), 64)]), nil)))
	return slices.ContainsFunc([]string{`{"`, `[{`, `[[`, "<!doctype", "<html", "<?xml"}, func(prefix string) bool {
		return strings.HasPrefix(start, prefix)
	})
}
