package stream

import "context"

// Lead runs work in one member of a group at a time: the one that has the
// topic's first partition. It ends as Consume does. Like a claim, the lead is
// no lock, so work must fence its own writes.
func (c *Client) Lead(ctx context.Context, group, topic string, work func(context.Context) error) error {
	return c.Consume(ctx, group, topic, func(ctx context.Context, claim *Claim) error {
		if claim.Partition != 0 {
			return nil
		}
		return work(ctx)
	})
}
