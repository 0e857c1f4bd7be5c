// Package zabbix has the templates for Zabbix, and a test that runs them in it.
package zabbix
