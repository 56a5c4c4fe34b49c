// SPDX-License-Identifier: GPL-3.0-or-later

package client_test

import (
	"context"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/dtnd-ltp/dtnd-ltp/client"
)

func Example() {
	earth, moon, stop := startNodes() // the API addresses of ipn:1.0 and ipn:2.0, such as "127.0.0.1:8080"
	defer stop()
	ctx := context.Background()

	sender := client.New(earth, client.Options{})
	defer sender.Close()
	_, err := sender.Send(ctx, "ipn:2.1", client.SendOptions{From: "ipn:1.1"}, client.FromBytes([]byte("hello")))
	if err != nil {
		panic(err)
	}

	receiver := client.New(moon, client.Options{})
	defer receiver.Close()
	err = receiver.Receive(ctx, "ipn:2.1", client.ReceiveOptions{}, func(d client.Delivery) error {
		payload, err := io.ReadAll(d.Payload)
		if err != nil {
			return err
		}
		fmt.Printf("%s says %s\n", d.Source, payload)
		return receiver.Release(ctx, "ipn:2.1", d.Handle)
	})
	if err != nil {
		panic(err)
	}
	// Output: ipn:1.1 says hello
}

// Many small payloads are fastest in batches, each of which costs the node one sync.
func ExampleClient_Receive() {
	earth, _, stop := startNodes()
	defer stop()
	ctx := context.Background()
	c := client.New(earth, client.Options{})
	defer c.Close()
	if _, err := c.Send(ctx, "ipn:1.5", client.SendOptions{}, client.FromBytes([]byte("one\n")), client.FromBytes([]byte("two\n"))); err != nil {
		panic(err)
	}

	var taken []client.Handle
	err := c.Receive(ctx, "ipn:1.5", client.ReceiveOptions{Max: 256}, func(d client.Delivery) error {
		_, err := io.Copy(os.Stdout, d.Payload)
		if err == nil {
			taken = append(taken, d.Handle)
		}
		return err
	})
	fmt.Println(err, c.Release(ctx, "ipn:1.5", taken...))
	// Output:
	// one
	// two
	// <nil> <nil>
}

func ExampleReceipt_Wait() {
	earth, _, stop := startNodes()
	defer stop()
	ctx := context.Background()
	c := client.New(earth, client.Options{})
	defer c.Close()

	stream := strings.NewReader("of any length")
	receipt, err := c.Send(ctx, "ipn:2.1", client.SendOptions{Track: true}, client.FromReader(stream, -1))
	if err != nil {
		panic(err)
	}
	outcomes, err := receipt.Wait(ctx)
	if err != nil {
		panic(err)
	}
	fmt.Println("acknowledged:", outcomes[0] == nil)
	// Output: acknowledged: true
}
