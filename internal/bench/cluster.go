//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bench/poll"
)

// forwardingCost polls the one of two members that does not stream the router.
func (b *bench) forwardingCost(ctx context.Context) ([]row, error) {
	snmpd, _, err := b.startSnmpd(ctx)
	if err != nil {
		return nil, err
	}
	defer snmpd.stop()
	return b.withCluster(ctx, func(asker, owner *gateway) ([]row, error) {
		bulk, err := snmpdBulk(snmpd)
		if err != nil {
			return nil, err
		}
		costs, err := b.compare(workload{agent: asker.agent, helper: owner.process, queries: []poll.Query{peerBulk()}}, bulk)
		if err != nil {
			return nil, err
		}
		if forwarded, err := asker.metrics("gnmi2snmp_cluster_requests_forwarded_total"); err != nil || forwarded[0] < float64(b.requests) {
			return nil, errors.Join(fmt.Errorf("only %v requests were forwarded", forwarded), err)
		}
		return []row{{"v2c GETBULK of 50 through another member, CPU of both", "µs", costs[0], "snmpd, from system on", costs[1], goal{timesAtMost, 1}}}, nil
	})
}

// withCluster runs a case against two members with mutual TLS, and one router.
func (b *bench) withCluster(ctx context.Context, measure func(asker, owner *gateway) ([]row, error)) ([]row, error) {
	etcd, url, err := b.startEtcd(ctx)
	if err != nil {
		return nil, err
	}
	defer etcd.stop()
	router, err := b.startRouters(ctx, ordinary(1))
	if err != nil {
		return nil, err
	}
	defer router.stop()
	var members [2]*gateway
	for i := range members {
		settings := fmt.Sprintf(`cluster: {etcd: %q, member: m%d, listen: "127.0.0.1:0", replicas: 1, tls-ca: ../%s, tls-cert: ../%s, tls-key: ../%[4]s}`,
			url, i, caFile, routerFile)
		if members[i], err = b.startGateway(ctx, []string{router.greeting}, settings); err != nil {
			return nil, err
		}
		defer members[i].stop()
	}
	var asker, owner *gateway
	if err := members[1].await(ctx, func() (err error) {
		asker, owner, err = sortMembers(members)
		return err
	}); err != nil {
		return nil, err
	}
	return measure(asker, owner)
}

// sortMembers fails while the router may still move.
func sortMembers(members [2]*gateway) (asker, owner *gateway, err error) {
	for _, m := range members {
		values, err := m.metrics("gnmi2snmp_ready", "gnmi2snmp_cluster_routers_held")
		switch {
		case err != nil:
			return nil, nil, err
		case values[0] == 1 && values[1] == 0:
			asker = m
		case values[0] == 1:
			owner = m
		}
	}
	if asker == nil || owner == nil {
		return nil, nil, errors.New("the members have not settled")
	}
	return asker, owner, nil
}

func (b *bench) startEtcd(ctx context.Context) (_ *process, url string, err error) {
	client, clientErr := freeAddress()
	peer, peerErr := freeAddress()
	if err := errors.Join(clientErr, peerErr); err != nil {
		return nil, "", err
	}
	url, peerURL := "http://"+client.String(), "http://"+peer.String()
	etcd, err := b.start(command(ctx, "etcd", "--data-dir", filepath.Join(b.dir, fmt.Sprint("etcd", client.Port())),
		"--listen-client-urls", url, "--advertise-client-urls", url,
		"--listen-peer-urls", peerURL, "--initial-advertise-peer-urls", peerURL, "--initial-cluster", "default="+peerURL))
	return etcd, url, err
}
