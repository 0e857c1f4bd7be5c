package cluster

import (
	"context"

	"github.com/gnmi2snmp/gnmi2snmp/internal/cluster/clusterpb"
)

// maxIdleStreams is how many Answer streams to a member are kept for later requests.
const maxIdleStreams = 64

// A client calls another member over one connection. Opening an RPC costs more than the
// SNMP request that it carries, so it uses its Answer streams again, for one request at a time.
type client struct {
	clusterpb.MemberClient
	// ctx ends with the connection.
	ctx  context.Context
	idle chan answerStream
}

type answerStream struct {
	clusterpb.Member_AnswerClient
	close context.CancelFunc
}

func newClient(ctx context.Context, member clusterpb.MemberClient) *client {
	return &client{member, ctx, make(chan answerStream, maxIdleStreams)}
}

// ask returns the answer to a query. Its errors are those of gRPC.
func (c *client) ask(ctx context.Context, query []byte) ([]byte, error) {
	var s answerStream
	var streamCtx context.Context
	select {
	case s = <-c.idle:
	default:
		streamCtx, s.close = context.WithCancel(c.ctx)
	}
	stop := context.AfterFunc(ctx, s.close)
	var err error
	if streamCtx != nil {
		s.Member_AnswerClient, err = c.Answer(streamCtx)
	}
	var response *clusterpb.AnswerResponse
	if err == nil {
		_ = s.Send(&clusterpb.AnswerRequest{Query: query}) // If it fails, Recv tells why.
		response, err = s.Recv()
	}
	if stop() && err == nil {
		select {
		case c.idle <- s:
			return response.GetAnswer(), nil
		default:
		}
	}
	s.close()
	return response.GetAnswer(), err
}
