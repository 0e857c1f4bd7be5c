package admin

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strings"
	"syscall"
	"time"

	"google.golang.org/protobuf/encoding/protojson"

	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/printable"
	"github.com/gnmi2snmp/gnmi2snmp/proto/adminpb"
)

// DefaultURL is where Status looks for a gateway unless it is told.
const DefaultURL = "http://127.0.0.1:9161"

const (
	statusTimeout = 30 * time.Second
	maxAnswerSize = 128 << 20
)

// StatusOptions says which gateway Status asks, and for what.
type StatusOptions struct {
	// URL is that of the status page. Without a scheme it is http, or https if
	// any option for TLS is set.
	URL string
	// Username and Password, or else Token, are sent if they are set.
	Username        string
	Password, Token config.Secret
	// CAFile replaces the system's authorities. CertFile and KeyFile are a client certificate.
	CAFile, CertFile, KeyFile string
	SkipVerify                bool

	// Target is a router to show with its peers, in place of the list of routers.
	Target string
	// JSON prints the API's answer in place of tables.
	JSON bool
}

// Status asks a running gateway how it is doing, and prints the answer. Nothing
// that it prints can control a terminal.
func Status(ctx context.Context, w io.Writer, opts StatusOptions) error {
	body, err := opts.fetch(ctx)
	if err != nil {
		return err
	}
	var out screen
	// A newer gateway may know more fields.
	unmarshal := protojson.UnmarshalOptions{DiscardUnknown: true}.Unmarshal
	switch {
	case opts.JSON:
		err = out.json(body)
	case opts.Target == "":
		var list adminpb.ListTargetsResponse
		err = unmarshal(body, &list)
		out.fleet(&list)
	default:
		var detail adminpb.TargetDetail
		err = unmarshal(body, &detail)
		out.router(&detail)
	}
	if err != nil {
		return errors.New("the answer is not that of a gnmi2snmp gateway")
	}
	_, err = out.WriteTo(w)
	return err
}

func (o StatusOptions) fetch(ctx context.Context) ([]byte, error) {
	request, err := o.request(ctx)
	if err != nil {
		return nil, err
	}
	client, err := o.client()
	if err != nil {
		return nil, err
	}
	response, err := client.Do(request)
	if errors.Is(err, syscall.ECONNREFUSED) {
		return nil, fmt.Errorf("%w; is the gateway running, with an http section in its config?", err)
	}
	if err != nil {
		return nil, fmt.Errorf("no answer from the gateway: %w", err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(http.MaxBytesReader(nil, response.Body, maxAnswerSize))
	if err != nil {
		return nil, fmt.Errorf("the gateway's answer: %w", err)
	}
	if response.StatusCode != http.StatusOK {
		return nil, refusal(response.StatusCode, body)
	}
	return body, nil
}

func refusal(code int, body []byte) error {
	var answer apiError
	if json.Unmarshal(body, &answer) == nil && answer.Error != "" {
		return errors.New(printable.Text(answer.Error))
	}
	return fmt.Errorf("the gateway answers %d %s: %.100s", code, http.StatusText(code), printable.Text(strings.TrimSpace(string(body))))
}

func (o StatusOptions) request(ctx context.Context) (*http.Request, error) {
	address := cmp.Or(o.URL, DefaultURL)
	if !strings.Contains(address, "://") {
		scheme := "http://"
		if o.CAFile != "" || o.CertFile != "" || o.SkipVerify {
			scheme = "https://"
		}
		address = scheme + address
	}
	address = strings.TrimSuffix(address, "/") + targetsPath
	if o.Target != "" {
		address += "/" + url.PathEscape(o.Target)
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		// The parser's error quotes the URL, which may hold a password.
		return nil, errors.New("the gateway's URL must be like " + DefaultURL)
	}
	if o.Username != "" {
		request.SetBasicAuth(o.Username, string(o.Password))
	} else if o.Token != "" {
		request.Header.Set("Authorization", "Bearer "+string(o.Token))
	}
	return request, nil
}

func (o StatusOptions) client() (*http.Client, error) {
	ca, caErr := readOptional(o.CAFile)
	cert, certErr := readOptional(o.CertFile)
	key, keyErr := readOptional(o.KeyFile)
	if err := errors.Join(caErr, certErr, keyErr); err != nil {
		return nil, err
	}
	tlsConfig, err := config.TLS{CA: ca, Cert: cert, Key: config.Secret(key), SkipVerify: o.SkipVerify}.Client()
	if err != nil {
		return nil, err
	}
	return &http.Client{
		Timeout:   statusTimeout,
		Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: tlsConfig, DisableKeepAlives: true},
		// The gateway never redirects, and the credentials are for it alone.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}, nil
}

func readOptional(path string) (string, error) {
	if path == "" {
		return "", nil
	}
	data, err := os.ReadFile(path)
	return string(data), err
}
