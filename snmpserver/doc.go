// Package snmpserver is an SNMP agent for versions 1, 2c and 3 over UDP.
package snmpserver
