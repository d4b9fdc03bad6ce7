package mqttbus_test

import (
	"fmt"
	"log"
	"time"

	"github.com/armd/armd/hal/mqttbus"
)

// The bus goes into a controller's Config, with the same period. It connects
// only when the controller opens it.
func ExampleNew() {
	bus, err := mqttbus.New(mqttbus.Config{
		Broker: mqttbus.Broker{URL: "tcp://broker.example:1883", Topic: "armd-motors/left"},
		Joints: []string{"shoulder", "elbow"},
		Period: 4 * time.Millisecond,
	})
	if err != nil {
		log.Fatal(err)
	}
	info := bus.Info()
	fmt.Println(info.Name, "trails by", info.Delay, "cycles")
	// Output: mqtt on armd-motors/left at broker.example:1883 trails by 2 cycles
}
