package text

import (
	"bytes"
	"errors"
	"io"
)

// Head is the first lines of a text, from which its form is judged.
type Head struct {
	Text   []byte // all that was read
	Whole  []byte // the part of it that is whole lines
	Ending byte   // of a line
	More   bool   // the text may go on
}

// ErrBinary reports content that is no text.
var ErrBinary = errors.New("the content is not text")

// A head ends at headLines lines, or at headBytes if it has fewestHeadLines.
const (
	headLines       = 200
	headBytes       = 256 << 10
	fewestHeadLines = 8
)

// ReadHead reads about 200 lines, fewer if they are long, and more if they end in
// comments.
func ReadHead(r io.Reader) (Head, error) {
	var head Head
	var feeds, returns int
	for chunk := make([]byte, 32<<10); ; {
		n, err := r.Read(chunk)
		if len(head.Text) < 4096 && bytes.IndexByte(chunk[:min(n, 4096)], 0) >= 0 {
			return head, ErrBinary
		}
		if need := len(head.Text) + n; need > cap(head.Text) { // append would copy an endless line too often
			head.Text = append(make([]byte, 0, min(8*need, LongestLine+len(chunk))), head.Text...)
		}
		head.Text = append(head.Text, chunk[:n]...)
		feeds, returns = feeds+bytes.Count(chunk[:n], []byte{'\n'}), returns+bytes.Count(chunk[:n], []byte{'\r'})
		// A text of carriage returns may have a line feed in a cell, or at its end.
		lines := feeds
		if head.Ending = '\n'; returns > 4*feeds {
			head.Ending, lines = '\r', returns
		}
		full := len(head.Text) >= LongestLine
		switch {
		case errors.Is(err, io.EOF):
			head.Whole = head.Text
			return head, nil
		case err != nil:
			return head, err
		case full && lines == 0:
			return head, errLongLine(1)
		case full || lines >= fewestHeadLines && len(head.Text) >= headBytes || lines >= headLines && head.endsInRow():
			head.Whole, head.More = head.Text[:bytes.LastIndexByte(head.Text, head.Ending)+1], true
			return head, nil
		}
	}
}

// endsInRow reports whether the last whole line is neither blank nor a comment.
func (h Head) endsInRow() bool {
	whole := h.Text[:bytes.LastIndexByte(h.Text, h.Ending)]
	last := bytes.TrimSpace(whole[bytes.LastIndexByte(whole, h.Ending)+1:])
	return len(last) > 0 && last[0] != '#'
}

// Lines returns the head's whole lines.
func (h Head) Lines() *Lines {
	return &Lines{ending: h.Ending, buffer: h.Whole, end: len(h.Whole), err: io.EOF}
}
