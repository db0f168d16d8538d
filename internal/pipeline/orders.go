package pipeline

import (
	"fmt"

	"tachostream/detect"
	"tachostream/internal/fleet"
	"tachostream/internal/topics"
	"tachostream/internal/wire"
)

// obey acts on a control message.
func (p *partition) obey(control string, value []byte) error {
	switch control {
	case topics.Tick:
	case topics.End:
		// In a live deployment one replay's end must not cut the trips on the road.
		if !p.Detect.Live {
			p.detector.Flush()
			p.progress.Ended, p.ordered = true, true
		}
	case fleet.ControlDismiss:
		d, err := fleet.ParseDismissal(value)
		if err != nil {
			return err
		}
		p.fleet.Dismiss(d)
		p.ordered = true
		key := wire.AppendKey(nil, &detect.Record{FleetID: string(d.FleetID), VehicleID: d.VehicleID})
		p.out.Send(p.Topics.Dismissals, d.ID, key, append([]byte(nil), value...))
	case fleet.ControlErase:
		e, err := fleet.ParseErasure(value)
		if err != nil {
			return err
		}
		p.erase(e)
		p.ordered = true
	default:
		return fmt.Errorf("the control message %.40q is unknown; leave the header %s off records, or upgrade this worker", control, topics.ControlHeader)
	}
	return nil
}

func (p *partition) erase(e fleet.Erasure) {
	p.fleet.Erase(e)
	if e.Vehicle != "" {
		p.detector.Erase(e.Fleet, e.Vehicle)
		return
	}
	p.detector.EraseDriver(e.Fleet, e.Driver)
	// A parked vehicle's meter still names its last driver.
	for _, v := range p.detector.Vehicles() {
		if own, known := v.Data.(*vehicle); known && v.Fleet() == e.Fleet && own.meter.Driver() == e.Driver {
			own.meter.ForgetDriver()
			p.edited = append(p.edited, v)
		}
	}
}
