// SPDX-License-Identifier: GPL-3.0-or-later

package metrics

import (
	"net/http"
	"slices"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/status"
)

const prefix = "dtnd_ltp_"

// Handler serves the metrics of the process, and those of a document that it asks for at each scrape.
func Handler(describe func() (status.Document, error)) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector(describe), collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{})
}

type collector func() (status.Document, error)

// Describe names nothing, since a reload can change what there is to collect.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(out chan<- prometheus.Metric) {
	d, err := c()
	if err != nil {
		out <- prometheus.NewInvalidMetric(prometheus.NewInvalidDesc(err), err)
		return
	}
	s := sink{out: out}
	s.node(d)
	for _, p := range d.Peers {
		s.peer(p)
	}
	if d.Agent != nil {
		s.agent(*d.Agent)
	}
	if d.DTN7 != nil {
		s.dtn7(*d.DTN7)
	}
}

// sink takes samples, and gives each its labels.
type sink struct {
	out           chan<- prometheus.Metric
	names, values []string
}

func (s sink) with(name, value string) sink {
	return sink{s.out, append(slices.Clip(s.names), name), append(slices.Clip(s.values), value)}
}

func (s sink) counter(name, help string, value uint64) {
	s.put(name+"_total", help, prometheus.CounterValue, float64(value))
}

// counters gives a counter one sample for each value of a label.
func (s sink) counters(name, help, label string, values map[string]uint64) {
	for key, value := range values {
		s.with(label, key).counter(name, help, value)
	}
}

func (s sink) gauge(name, help string, value float64) {
	s.put(name, help, prometheus.GaugeValue, value)
}

func (s sink) flag(name, help string, set bool) {
	value := 0.0
	if set {
		value = 1
	}
	s.gauge(name, help, value)
}

func (s sink) put(name, help string, kind prometheus.ValueType, value float64) {
	desc := prometheus.NewDesc(prefix+name, help, s.names, nil)
	metric, err := prometheus.NewConstMetric(desc, kind, value, s.values...)
	if err != nil {
		metric = prometheus.NewInvalidMetric(desc, err)
	}
	s.out <- metric
}
