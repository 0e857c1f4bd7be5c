package snmpserver

import (
	"fmt"
	"log/slog"
	"net/netip"
	"strings"
	"time"
)

// Limits on the audit log. A SET that reaches its Commit is always logged.
const (
	refusedLogRate  = 10 // lines a second
	refusedLogBurst = 100
	// A line shows this many bindings, and this many bytes of each text.
	maxLoggedBindings = 32
	maxLoggedText     = 128
)

// A setRecord is the audit log's account of a request. It has no community.
type setRecord struct {
	source   netip.AddrPort
	endpoint string
	version  string
	user     string
	context  string
	bindings string
	count    int
}

func (x *exchange) describeSet(bindings []VarBind) setRecord {
	var texts []string
	for _, b := range bindings[:min(len(bindings), maxLoggedBindings)] {
		texts = append(texts, b.Name.String()+"="+describeValue(b.Value))
	}
	if len(texts) < len(bindings) {
		texts = append(texts, fmt.Sprintf("and %d more", len(bindings)-len(texts)))
	}
	return setRecord{
		source:   x.from.remote,
		endpoint: x.engine.name,
		version:  [...]string{version1: "1", version2c: "2c", version3: "3"}[x.envelope.version],
		user:     x.credential.userName,
		context:  string(clip(x.request.Context)),
		bindings: strings.Join(texts, " "),
		count:    len(bindings),
	}
}

func clip(text []byte) []byte { return text[:min(len(text), maxLoggedText)] }

func describeValue(v Value) string {
	switch v.Type {
	case TypeInteger:
		return fmt.Sprint(int64(v.Number))
	case TypeCounter32, TypeGauge32, TypeTimeTicks, TypeCounter64:
		return fmt.Sprint(v.Number)
	case TypeOctetString, TypeOpaque:
		return fmt.Sprintf("%+q", clip(v.Octets))
	case TypeOID:
		return v.OID.String()
	case TypeIPAddress:
		return fmt.Sprintf("%d.%d.%d.%d", byte(v.Number>>24), byte(v.Number>>16), byte(v.Number>>8), byte(v.Number))
	}
	return fmt.Sprintf("(type %#x)", byte(v.Type))
}

// An auditLog writes one line for each SET that names a valid credential.
type auditLog struct {
	log      *slog.Logger
	now      func() time.Time
	refusals *logLimiter
}

func newAuditLog(log *slog.Logger, now func() time.Time) *auditLog {
	return &auditLog{log: log, now: now, refusals: newLogLimiter(refusedLogRate, refusedLogBurst)}
}

func (a *auditLog) refused(r setRecord, cause error) {
	if skipped, ok := a.refusals.allow(a.now()); ok {
		a.noteSkipped(skipped)
		a.log.Warn("SNMP SET", append(r.attrs(), "outcome", "refused", "error", cause)...)
	}
}

func (a *auditLog) committed(r setRecord, status ErrorStatus, cause error) {
	a.flush()
	if cause == nil {
		a.log.Info("SNMP SET", append(r.attrs(), "outcome", "applied")...)
		return
	}
	a.log.Warn("SNMP SET", append(r.attrs(), "outcome", "failed", "status", status.String(), "error", cause)...)
}

// flush logs how many refusals the rate limit has kept out of the log.
func (a *auditLog) flush() { a.noteSkipped(a.refusals.skipped.Swap(0)) }

func (a *auditLog) noteSkipped(n uint64) {
	if n > 0 {
		a.log.Warn("SNMP SET refusals came too fast to log", "unlogged", n)
	}
}

func (r setRecord) attrs() []any {
	attrs := []any{"source", r.source.String(), "endpoint", r.endpoint, "version", r.version}
	if r.user != "" {
		attrs = append(attrs, "user", r.user)
	}
	return append(attrs, "context", r.context, "bindings", r.bindings)
}
