package admin

import (
	"context"
	"encoding/json"
	"net/http"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	"github.com/gnmi2snmp/gnmi2snmp/internal/printable"
	"github.com/gnmi2snmp/gnmi2snmp/proto/adminpb"
)

// api is the Admin service, and the same as JSON.
type api struct {
	adminpb.UnimplementedAdminServer
	source Source
}

func (a *api) ListTargets(context.Context, *adminpb.ListTargetsRequest) (*adminpb.ListTargetsResponse, error) {
	return a.source.Targets(), nil
}

func (a *api) GetTarget(_ context.Context, request *adminpb.GetTargetRequest) (*adminpb.TargetDetail, error) {
	detail, ok := a.source.Target(request.GetName())
	if !ok {
		return nil, status.Errorf(codes.NotFound, "no router is named %q", request.GetName())
	}
	return detail, nil
}

func (a *api) serveList(w http.ResponseWriter, _ *http.Request) {
	writeMessage(w, a.source.Targets())
}

func (a *api) serveTarget(w http.ResponseWriter, r *http.Request) {
	detail, err := a.GetTarget(r.Context(), &adminpb.GetTargetRequest{Name: r.PathValue("name")})
	if err != nil {
		writeError(w, http.StatusNotFound, status.Convert(err).Message())
		return
	}
	writeMessage(w, detail)
}

// An apiError is the body of a JSON answer that is not 200.
type apiError struct {
	Error string `json:"error"`
}

func writeMessage(w http.ResponseWriter, m proto.Message) {
	// Zeros are written out, so that a script need not tell 0 from absent.
	body, err := protojson.MarshalOptions{UseProtoNames: true, EmitDefaultValues: true}.Marshal(m)
	if err != nil {
		writeError(w, http.StatusInternalServerError, err.Error())
		return
	}
	w.Header().Set("Content-Type", "application/json")
	// A failed write means that the client has gone.
	_, _ = w.Write(append(printable.JSON(body), '\n'))
}

func writeError(w http.ResponseWriter, code int, message string) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(code)
	_ = json.NewEncoder(printable.JSONWriter{Writer: w}).Encode(apiError{message})
}
