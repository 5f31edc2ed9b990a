package source

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
)

// Compression names a compression format.
type Compression string

// The formats, each told by its first bytes.
const (
	None  Compression = ""
	Gzip  Compression = "gzip"
	Zstd  Compression = "zstd"
	Bzip2 Compression = "bzip2"
	XZ    Compression = "xz"
)

func detectCompression(head []byte) Compression {
	switch {
	case bytes.HasPrefix(head, []byte("\x1f\x8b\x08")):
		return Gzip
	case bytes.HasPrefix(head, []byte("\x28\xb5\x2f\xfd")),
		len(head) >= 4 && head[0]>>4 == 5 && string(head[1:4]) == "\x2a\x4d\x18": // a skippable frame, as pzstd starts with
		return Zstd
	case bytes.HasPrefix(head, []byte("\xfd7zXZ\x00")):
		return XZ
	case bytes.HasPrefix(head, []byte("BZh")) && len(head) >= 10 && (string(head[4:10]) == "1AY&SY" || string(head[4:6]) == "\x17\x72"):
		return Bzip2
	}
	return None
}

// Detect returns the compression of what r is about to yield.
func Detect(r *bufio.Reader) Compression {
	head, _ := r.Peek(10) // a short or failed read shows again when r is read
	return detectCompression(head)
}

// MostBytes returns how far compressed data of this size may expand. No real
// table comes near it, and it stops a file that was made to expand for ever.
func MostBytes(compressed int64) int64 { return 256<<20 + 5000*compressed }

// Decompress returns the content of r, and fails beyond most bytes. It takes
// over closing r.
func Decompress(r io.ReadCloser, c Compression, most int64) (io.ReadCloser, error) {
	d := &decompressor{format: c, left: most, close: r.Close}
	buffered := bufio.NewReaderSize(r, 1<<16)
	var err error
	switch c {
	case None:
		d.r = buffered
	case Gzip:
		d.r, err = gzip.NewReader(buffered)
	case Bzip2:
		d.r = bzip2.NewReader(buffered)
	case XZ:
		d.r, err = xz.NewReader(buffered)
	case Zstd:
		var z *zstd.Decoder
		if z, err = zstd.NewReader(buffered, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(1<<27)); err == nil {
			d.r, d.close = z, func() error { z.Close(); return r.Close() }
		}
	}
	if err != nil {
		return nil, errors.Join(d.explain(err), r.Close())
	}
	return d, nil
}

type decompressor struct {
	format Compression
	r      io.Reader
	left   int64
	close  func() error
}

func (d *decompressor) Read(p []byte) (int, error) {
	n, err := d.r.Read(p)
	if d.left -= int64(n); d.left < 0 {
		return n, fmt.Errorf("the %s data expands to over 5000 times its size; if that is right, decompress it first", d.format)
	}
	if err == nil || err == io.EOF {
		return n, err
	}
	return n, d.explain(err)
}

func (d *decompressor) explain(err error) error {
	if Unreadable(err) {
		return err
	}
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return fmt.Errorf("the %s data is damaged (%w); copy or download the file again", d.format, err)
}

func (d *decompressor) Close() error { return d.close() }
