package inventory

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/url"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
)

const (
	fetchTimeout = 30 * time.Second
	maxRedirects = 5
)

// A urlSource is the targets URL of a config.
type urlSource struct{ cfg *config.Config }

func (u urlSource) parse(b []byte) ([]config.Target, error) { return u.cfg.ParseTargetsURL(b) }
func (u urlSource) storable(b []byte) ([]byte, error)       { return b, nil }

func (u urlSource) screen(content, lastGood []byte, others []config.Target) ([]byte, []string, error) {
	return u.cfg.ScreenTargetsURL(content, lastGood, others)
}

func (u urlSource) watch(ctx context.Context, _ *slog.Logger, changed func()) {
	every(ctx, u.cfg.TargetsURL.Interval, changed)
}

func (u urlSource) read(ctx context.Context) ([]byte, error) {
	data, err := fetch(ctx, u.cfg.TargetsURL)
	if urlErr, ok := errors.AsType[*url.Error](err); ok {
		err = urlErr.Err // The whole URL may hold a token.
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", u.cfg.TargetsURL.Redacted(), err)
	}
	return data, nil
}

func fetch(ctx context.Context, u config.TargetsURL) ([]byte, error) {
	tlsConfig, err := u.TLS.Client()
	if err != nil {
		return nil, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, u.URL, nil)
	if err != nil {
		return nil, err
	}
	request.Header.Set("Accept", "application/json")
	if u.Authorization != "" {
		request.Header.Set("Authorization", string(u.Authorization))
	}
	client := http.Client{
		Timeout:       fetchTimeout,
		CheckRedirect: checkRedirect,
		Transport:     &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: tlsConfig, DisableKeepAlives: true},
	}
	response, err := client.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("HTTP status %d %s", response.StatusCode, http.StatusText(response.StatusCode))
	}
	// One byte too many is enough for parse to refuse the body.
	return io.ReadAll(io.LimitReader(response.Body, config.MaxTargetsURLSize+1))
}

// checkRedirect allows only the server that the config names, so that no other gets
// the credentials or supplies the targets.
func checkRedirect(next *http.Request, via []*http.Request) error {
	if first := via[0].URL; next.URL.Scheme != first.Scheme || next.URL.Host != first.Host {
		return fmt.Errorf("redirected to another server, %s://%s", next.URL.Scheme, next.URL.Host)
	}
	if len(via) > maxRedirects {
		return fmt.Errorf("more than %d redirects", maxRedirects)
	}
	return nil
}
