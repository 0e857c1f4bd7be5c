package admin

import (
	"context"
	"fmt"
	"net/http"

	"google.golang.org/grpc"

	"github.com/gnmi2snmp/gnmi2snmp/proto/adminpb"
)

const (
	healthPath  = "/healthz"
	readyPath   = "/readyz"
	targetsPath = "/api/v1/targets"

	// maxBusy limits how many answers are built from the Source at once, so that viewers cannot
	// take much memory or CPU from SNMP.
	maxBusy = 8
)

func newRoutes(source Source) http.Handler {
	api, pages := &api{source: source}, newPages(withPrintableText(source))
	rpc := grpc.NewServer(grpc.MaxRecvMsgSize(maxRequestSize))
	adminpb.RegisterAdminServer(rpc, api)

	mux, busy := http.NewServeMux(), make(limiter, maxBusy)
	mux.Handle("POST /"+adminpb.Admin_ServiceDesc.ServiceName+"/", busy.limit(rpc.ServeHTTP))
	mux.Handle("GET "+targetsPath, busy.limit(api.serveList))
	mux.Handle("GET "+targetsPath+"/{name...}", busy.limit(api.serveTarget))
	mux.Handle("GET /metrics", busy.limit(metricsHandler(source).ServeHTTP))
	mux.Handle("GET /{$}", busy.limit(pages.serveFleet))
	mux.Handle("GET /targets/{name}", busy.limit(pages.serveRouter))
	mux.HandleFunc("GET /static/{file}", func(w http.ResponseWriter, r *http.Request) {
		http.ServeFileFS(w, r, assets, "static/"+r.PathValue("file"))
	})
	mux.HandleFunc("GET "+healthPath, func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET "+readyPath, func(w http.ResponseWriter, _ *http.Request) {
		if !source.Ready() {
			http.Error(w, "not ready", http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ready")
	})
	return mux
}

// A limiter has a slot for each request that may run.
type limiter chan struct{}

func (l limiter) limit(next http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		waiting, cancel := context.WithTimeout(r.Context(), readTimeout)
		defer cancel()
		select {
		case l <- struct{}{}:
			defer func() { <-l }()
			next(w, r)
		case <-waiting.Done():
			http.Error(w, "too many requests at once", http.StatusServiceUnavailable)
		}
	}
}
