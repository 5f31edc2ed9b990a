package dataset

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sort"
	"strings"

	"github.com/rspider-go/rspider/internal/fault"
	"github.com/rspider-go/rspider/shard"
)

// Ratings become a sparse matrix with a row for each user and a column for each
// item, both in the order of their ids. So the matrix is the same however the
// ratings are ordered and spread over files. Several ratings of one item by one
// user count as one, their mean.

// CompareIDs orders ids by length and then by bytes, which puts whole numbers in
// their natural order.
func CompareIDs(a, b string) int { return cmp.Or(cmp.Compare(len(a), len(b)), strings.Compare(a, b)) }

// Rating is one user's rating of one item. The ids are valid during one call.
type Rating struct {
	User, Item []byte
	Value      float64
}

// tally counts how often each id occurs.
type tally struct {
	places map[string]int32
	counts []int
}

func (t *tally) add(id []byte) {
	place, ok := t.places[string(id)]
	if !ok {
		place = int32(len(t.counts))
		t.places[string(id)], t.counts = place, append(t.counts, 0)
	}
	t.counts[place]++
}

func (t *tally) sorted() []string { return slices.SortedFunc(maps.Keys(t.places), CompareIDs) }

// assembleRatings finds the users and the items, and cuts the users into shards
// with about the same number of ratings. Its memory is that of the ids.
func assembleRatings(ctx context.Context, files []File) (*Set, error) {
	s := &Set{Sparse: true}
	if err := s.admit(files); err != nil {
		return nil, err
	}
	if err := s.alignIndices(nil); err != nil {
		return nil, err
	}
	for _, f := range s.Files {
		if f.Array != nil && f.Width == 3 {
			s.Notices = append(s.Notices, f.Name+": the array is read as a matrix with three items; if its rows are user, item and rating, save them as CSV or Parquet")
		}
	}
	users, items := tally{places: map[string]int32{}}, tally{places: map[string]int32{}}
	err := s.EachRating(ctx, func(r Rating) {
		users.add(r.User)
		items.add(r.Item)
		s.Entries++
	})
	if err != nil {
		return nil, err
	}
	if s.Entries == 0 {
		return nil, fault.Input("%s: there are no ratings; check the file", s.Files[0].Name)
	}

	s.Items = items.sorted()
	s.Rows, s.Schema = len(users.counts), Schema{Columns: len(s.Items)}
	// Each rating costs a solve's share, far more than a sparse entry does.
	count, before := shard.Count(s.Rows, s.Columns, 8*s.Entries), 0
	for row, id := range users.sorted() {
		if before*count >= len(s.Shards)*s.Entries {
			s.Shards, s.FirstUsers = append(s.Shards, Shard{Span: shard.Span{Start: row}, File: -1}), append(s.FirstUsers, id)
		}
		s.Shards[len(s.Shards)-1].End = row + 1
		before += users.counts[users.places[id]]
	}
	return s, nil
}

// loadRatings goes through all files twice, and keeps the users of some shards.
func (s *Set) loadRatings(ctx context.Context, shards []int, emit func(int, Loaded) error) error {
	wanted := make([]bool, len(s.Shards))
	for _, index := range shards {
		wanted[index] = true
	}
	shardOf := func(user []byte) int {
		return sort.Search(len(s.FirstUsers), func(i int) bool { return CompareIDs(s.FirstUsers[i], string(user)) > 0 }) - 1
	}
	users := tally{places: map[string]int32{}}
	err := s.EachRating(ctx, func(r Rating) {
		if len(shards) == len(wanted) || wanted[max(shardOf(r.User), 0)] {
			users.add(r.User)
		}
	})
	if err != nil {
		return err
	}

	// seats says where each of the tally's users goes.
	type seat struct {
		*builder
		row int
	}
	ids, seats, builders := users.sorted(), make([]seat, len(users.counts)), make([]*builder, len(shards))
	changed, rest := explain(s.Files[0].Ref, errChanged), ids
	for i, index := range shards {
		n := s.Shards[index].Len()
		if len(rest) < n || rest[0] != s.FirstUsers[index] {
			return changed
		}
		builders[i] = newBuilder(n, s.Columns)
		for row, id := range rest[:n] {
			seats[users.places[id]] = seat{builders[i], row}
			builders[i].count(row, users.counts[users.places[id]])
		}
		builders[i].allocate()
		rest = rest[n:]
	}
	if len(rest) > 0 {
		return changed
	}

	columns := Index(s.Items)
	err = s.EachRating(ctx, func(r Rating) {
		if place, ok := users.places[string(r.User)]; ok {
			if column, ok := columns[string(r.Item)]; ok {
				seats[place].put(seats[place].row, int(column), r.Value)
			}
		}
	})
	for i := 0; i < len(builders) && err == nil; i++ {
		if !builders[i].complete() {
			return changed
		}
		rows := builders[i].rows
		repeats := tidy(rows, true)
		err = emit(shards[i], Loaded{Rows: rows, Checksum: checksum(rows), Users: ids[:rows.Len()], Repeats: repeats})
		ids = ids[rows.Len():]
	}
	return err
}

// Index returns the place of each id.
func Index(ids []string) map[string]int32 {
	places := make(map[string]int32, len(ids))
	for i, id := range ids {
		places[id] = int32(i)
	}
	return places
}
