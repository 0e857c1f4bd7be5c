package admin

import (
	"net/url"
	"strconv"
	"strings"
)

const (
	// pageSize keeps a page as quick with 10,000 rows as with 100.
	pageSize = 100
	// maxWords is how many words of a search count.
	maxWords = 10
)

// A query is the part of a table that a viewer asks for.
type query struct {
	Search, State string
	// Show names a tab of a router's page.
	Show  string
	words []string
	page  int
}

func parseQuery(values url.Values) query {
	q := query{Search: values.Get("q"), State: values.Get("state"), Show: values.Get("show")}
	q.words = strings.Fields(strings.ToLower(q.Search))
	q.words = q.words[:min(len(q.words), maxWords)]
	// A page number that cannot be read means the first page.
	q.page, _ = strconv.Atoi(values.Get("page"))
	return q
}

// matches reports whether every word of the search is somewhere in a row's cells.
func (q query) matches(cells ...string) bool {
	if len(q.words) == 0 {
		return true
	}
	row := strings.ToLower(strings.Join(cells, " "))
	for _, word := range q.words {
		if !strings.Contains(row, word) {
			return false
		}
	}
	return true
}

// WithState links to the same search among the routers in a state, or in any.
func (q query) WithState(state string) string {
	q.State = state
	return q.link(1)
}

func (q query) link(page int) string {
	values := url.Values{}
	if q.Search != "" {
		values.Set("q", q.Search)
	}
	if q.State != "" {
		values.Set("state", q.State)
	}
	if q.Show != "" {
		values.Set("show", q.Show)
	}
	if page > 1 {
		values.Set("page", strconv.Itoa(page))
	}
	return "?" + values.Encode()
}

// A listing is one page of the rows that match a query.
type listing[T any] struct {
	query
	Rows []T
	// First and Last count from 1, among Matches.
	First, Last, Matches int
	// Previous and Next are links, or empty at the ends.
	Previous, Next string
}

func paginate[T any](rows []T, q query) listing[T] {
	lastPage := (len(rows) + pageSize - 1) / pageSize
	page := max(min(q.page, lastPage), 1)
	start, end := (page-1)*pageSize, min(page*pageSize, len(rows))
	l := listing[T]{query: q, Rows: rows[start:end], First: start + 1, Last: end, Matches: len(rows)}
	if page > 1 {
		l.Previous = q.link(page - 1)
	}
	if page < lastPage {
		l.Next = q.link(page + 1)
	}
	return l
}
