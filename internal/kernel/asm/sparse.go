package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// sparseVectors is the widest strip that one call handles; it matches
// sparseStrip in package kernel.
const sparseVectors = 8

// sparse emits the kernel of one sparse row. It waits on memory, not on
// arithmetic, so 256-bit vectors serve both instruction sets.
func sparse() {
	function("sparseAVX2", "func(sum, u *float64, ld, last, vectors int, indices *int32, values *float64, count int)",
		"sparseAVX2 forms z = u[last] + Σ values[e]·u[indices[e]] on a strip of 4·vectors columns,",
		"then adds values[e]·z to each sum[indices[e]] and z to sum[last].")
	variants("vectors", sparseVectors, func(n int) {
		g, u, ld := param("sum"), param("u"), stride("ld")
		indices, values, count := param("indices"), param("values"), param("count")
		last := param("last")
		IMULQ(ld, last)
		strip := func(base, offset reg.Register, v int) Mem {
			return Mem{Base: base, Index: offset, Scale: 1, Disp: 32 * v}
		}
		entries := func(name string, body func(offset, value reg.Register)) {
			e, offset, value := GP64(), GP64(), YMM()
			XORQ(e, e)
			loop := fmt.Sprintf("%s%d", name, n)
			Label(loop)
			MOVLQSX(Mem{Base: indices, Index: e, Scale: 4}, offset)
			IMULQ(ld, offset)
			VBROADCASTSD(Mem{Base: values, Index: e, Scale: 8}, value)
			body(offset, value)
			INCQ(e)
			CMPQ(e, count)
			JL(LabelRef(loop))
		}

		z := make([]reg.VecVirtual, n)
		for v := range z {
			z[v] = YMM()
			VMOVUPD(strip(u, last, v), z[v])
		}
		entries("gather", func(offset, value reg.Register) {
			for v := range z {
				if v%2 == 0 {
					PREFETCHT0(strip(g, offset, v))
				}
				VFMADD231PD(strip(u, offset, v), value, z[v])
			}
		})
		entries("scatter", func(offset, value reg.Register) {
			for v := range z {
				sum := YMM()
				VMOVUPD(strip(g, offset, v), sum)
				VFMADD231PD(z[v], value, sum)
				VMOVUPD(sum, strip(g, offset, v))
			}
		})
		for v := range z {
			addTo(strip(g, last, v), z[v])
		}
	})
}
