/** One ring of cookie keys, as a controller hands it to a member. It is secret. */
export interface RingDelivery {
  /** The NTSKeyRotation's. The node keeps the ring in `nts/NAME/ntskeys` under its state directory. */
  name: string;
  /** Grows with every change of the keys. A node never goes back to a lower one. */
  generation: number;
  /** chrony's `ntskeys` file. */
  ntskeys: string;
  /**
   * When the other members may have rotated on without this one, in ISO 8601; null for never. A member that
   * comes back from a stop or a pause after that waits for the ring before it serves NTS again.
   */
  staleAt: string | null;
  /** The controller's own state of the ring. The node only keeps it, and gives it back on request. */
  record: string;
}

/** A member's acknowledgement: the ring is on its disk, and in use if its config names it. */
export interface RingStatus {
  name: string;
  generation: number;
  /** The start of the SHA-256 of `ntskeys`, in hex, which tells apart two rings of one generation. */
  fingerprint: string;
  staleAt: string | null;
  /** True while the node waits for the ring to be delivered again. */
  awaited: boolean;
}
