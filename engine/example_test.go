// SPDX-License-Identifier: GPL-3.0-or-later

package engine_test

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/link/udp"
)

// An engine that is its own peer sends itself a block over UDP.
func ExampleEngine() {
	socket, err := udp.Listen("127.0.0.1:0", udp.Options{})
	if err != nil {
		log.Fatal(err)
	}
	if err := socket.SetPeer(1, socket.Addr().String()); err != nil {
		log.Fatal(err)
	}
	e, err := engine.Open(engine.Config{ID: 1, Peers: []engine.Peer{{ID: 1}}}, engine.Options{Link: socket, Memory: true})
	if err != nil {
		log.Fatal(err)
	}

	const service = 6
	received := make(chan string, 1)
	if err := e.Handle(service, func(i engine.Indication) {
		if i.Kind == engine.RedPartReceived {
			data, _ := i.Data.Bytes() // only a store can fail
			received <- string(data)
		}
	}); err != nil {
		log.Fatal(err)
	}
	if err := e.Start(); err != nil {
		log.Fatal(err)
	}

	receipt, err := e.Send(context.Background(), engine.Request{Peer: 1, Service: service, Data: engine.NewData([]byte("hello"))})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("received %q\n", <-received)
	if err := receipt.Wait(context.Background()); err != nil {
		log.Fatal(err)
	}
	fmt.Println("acknowledged")
	if err := e.Close(); err != nil {
		log.Fatal(err)
	}
	// Output:
	// received "hello"
	// acknowledged
}

// Two cores exchange a block in virtual time, across ten light minutes.
func ExampleCore() {
	const service, lightTime = 6, 10 * time.Minute
	now := time.Date(2030, 1, 1, 12, 0, 0, 0, time.UTC)
	newCore := func(id, peer uint64) *engine.Core {
		config := engine.Config{ID: id, Peers: []engine.Peer{{ID: peer, LightTime: lightTime}}}
		core, err := engine.NewCore(now, config, rand.NewPCG(id, 0), nil)
		if err != nil {
			log.Fatal(err)
		}
		core.Register(service)
		return core
	}
	here, there := newCore(1, 2), newCore(2, 1)
	if _, err := here.Transmit(now, engine.Request{Peer: 2, Service: service, Data: engine.NewData([]byte("hello"))}); err != nil {
		log.Fatal(err)
	}

	for range 3 {
		here.Advance(now)
		trains := here.Poll(now, nil)
		for i, ok := here.Indication(); ok; i, ok = here.Indication() {
			fmt.Println(now.Format("15:04"), i.Kind)
		}
		now, here, there = now.Add(lightTime), there, here
		for _, train := range trains {
			here.Receive(now, train)
		}
	}
	// Output:
	// 12:00 TransmissionSessionStart
	// 12:00 InitialTransmissionCompletion
	// 12:10 ReceptionSessionStart
	// 12:10 RedPartReception
	// 12:20 TransmissionSessionCompletion
}
