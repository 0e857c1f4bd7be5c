package platform

import (
	"cmp"
	"hash/crc32"
	"math"
	"slices"
	"strconv"
	"strings"
)

// assignIndexes gives each row an index, and sorts the rows by it. Routers have none for these
// tables, so it is made from the name alone: it then stays the same across restarts, between
// gateways, and when other rows come and go. The row that is named first gets 1, where managers
// look for the chassis and the RAM. Of two names with one number, the later takes the next free.
func assignIndexes[T any](rows []T, first string, fields func(*T) (name string, index *uint32)) {
	slices.SortFunc(rows, func(a, b T) int {
		nameA, _ := fields(&a)
		nameB, _ := fields(&b)
		return strings.Compare(nameA, nameB)
	})
	taken := make(map[uint32]bool, len(rows))
	var displaced []*uint32
	for i := range rows {
		name, index := fields(&rows[i])
		if *index = indexOf(name); name == first {
			*index = 1
		}
		if taken[*index] {
			displaced = append(displaced, index)
		}
		taken[*index] = true
	}
	for _, index := range displaced {
		for taken[*index] {
			*index = max(*index%math.MaxInt32+1, 2)
		}
		taken[*index] = true
	}
	slices.SortFunc(rows, func(a, b T) int {
		_, indexA := fields(&a)
		_, indexB := fields(&b)
		return cmp.Compare(*indexA, *indexB)
	})
}

// indexOf returns a number from 2 to 2147483647. A number at the end of the name is added to the
// hash of the rest, so that "CPU 0" to "CPU 15" are listed together and in order.
func indexOf(name string) uint32 {
	stem := strings.TrimRight(name, "0123456789")
	number, err := strconv.ParseUint(name[len(stem):], 10, 16)
	if err != nil {
		stem, number = name, 0
	}
	return 2 + uint32((uint64(crc32.ChecksumIEEE([]byte(stem)))+number)%(math.MaxInt32-1))
}
