package admin

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

// A browser is a tab of headless Chromium.
type browser struct {
	t   *testing.T
	ctx context.Context
}

func newBrowser(t *testing.T) browser {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(testenv.Program(t, "chromium")),
		chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0),
		chromedp.WSURLReadTimeout(time.Minute),
	)
	// The deadline only ends a test that hangs.
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Minute)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	return browser{t, ctx}
}

func (b browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	if err := chromedp.Do(b.ctx, steps...); err != nil {
		b.t.Fatal(err)
	}
}

// await waits until a JavaScript expression gives want.
func (b browser) await(expression, want string) {
	b.t.Helper()
	testenv.Eventually(b.t, func() error {
		got, err := chromedp.Run(b.ctx, chromedp.Evaluate[string]("String("+expression+")"))
		if err == nil && got != want {
			err = fmt.Errorf("%s is %q, want %q", expression, got, want)
		}
		return err
	})
}

func (b browser) awaitText(selector, want string) {
	b.t.Helper()
	b.await(fmt.Sprintf("document.readyState == 'complete' && document.querySelector(%q)?.innerText.trim()", selector), want)
}

// follow clicks a link in one step, which a refresh cannot come between.
func (b browser) follow(selector string) {
	b.t.Helper()
	b.await(fmt.Sprintf("document.querySelector(%q).click()", selector), "undefined")
}

func (b browser) search(text string) {
	b.t.Helper()
	b.do(chromedp.SendKeys("input[type=search]", text))
}

const firstCell = "tbody td"

func TestBrowser(t *testing.T) {
	testenv.Slow(t)
	ctx := newBrowser(t).ctx
	// Chromium lives as long as the context of its first action.
	browser{t, ctx}.do()
	t.Run("markup stays text", func(t *testing.T) { testMarkup(browser{t, ctx}) })
	t.Run("large tables", func(t *testing.T) { testLargeTables(browser{t, ctx}) })
	t.Run("refreshing", func(t *testing.T) { testRefreshing(browser{t, ctx}) })
}

func testMarkup(b browser) {
	const markup = `"><img src=x onerror="window.ran=1"><script>window.ran=1</script><i>&amp;`
	const name = `a/<i>?#"%`
	g := smallFleet()
	edge := g.routers[1]
	edge.Target.Name, edge.Target.LastError, edge.Target.State = name, markup, down
	edge.Peers[0].Description, edge.Transitions[0].Error = markup, markup
	_, address := serve(b.t, g)
	const injected = "window.ran ?? document.querySelectorAll('main :is(img, script, i)').length"

	b.do(chromedp.Navigate(address))
	b.awaitText(firstCell, name)
	b.await(injected, "0")
	b.follow(firstCell + " a")
	b.awaitText(".notice pre", markup)
	// What the script swaps in must be as safe as the first page.
	b.search("onerror")
	b.awaitText(".pager span", "1–1 of 1")
	b.awaitText("td.half", markup)
	b.await(injected, "0")

	// The policy would stop a script that did get in.
	b.await(`(document.body.append(Object.assign(document.createElement("script"), {text: "window.ran=1"})), window.ran)`, "undefined")
}

func testLargeTables(b browser) {
	_, address := serve(b.t, bigFleet())
	b.do(chromedp.Navigate(address))
	b.awaitText(firstCell, "r1999")
	b.await("document.querySelectorAll('tbody tr').length", "100")
	b.follow("[rel=next]")
	b.awaitText(".pager span", "101–200 of 2,000")
	b.search("r000")
	b.awaitText(".pager span", "1–10 of 10")
	b.await("location.search + document.activeElement.name", "?q=r000q")

	b.follow(firstCell + " a")
	b.awaitText(".pager span", "1–100 of 10,000")
	b.search("::9999")
	b.awaitText(firstCell, "2001:db8::9999")
}

// testRefreshing goes through a reverse proxy, under a path.
func testRefreshing(b browser) {
	g := smallFleet()
	s, _ := serve(b.t, g)
	var broken atomic.Bool
	forward := http.StripPrefix("/bgp", httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: s.Addr().String()}))
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if broken.Load() || !strings.HasPrefix(r.URL.Path, "/bgp/") {
			panic(http.ErrAbortHandler)
		}
		forward.ServeHTTP(w, r)
	}))
	defer proxy.Close()

	b.do(chromedp.Navigate(proxy.URL + "/bgp/"))
	b.awaitText(firstCell, "lost")
	broken.Store(true)
	b.search("edge")
	b.await("!offline.hidden && offline.innerText.split('.')[0]", "The gateway cannot be reached")
	b.awaitText(firstCell, "lost")

	// Nothing but the page's own timer brings this.
	g.update(func() { g.routers[1].Target.State = stale })
	broken.Store(false)
	b.awaitText("tbody .state", "stale")
	b.await("offline.hidden", "true")
}
