/** The timing hardware that a node has, whether its config uses it or not. */
export interface HardwareStatus {
  phcs: { path: string; name: string; pins: number }[];
  pps: { path: string; name: string }[];
  /** Those that can stamp packets in hardware, or that the config asks to. */
  interfaces: InterfaceStatus[];
}

export interface InterfaceStatus {
  name: string;
  phc: string | null;
  transmit: boolean;
  /** The values of `rxfilter` that it offers. */
  receiveFilters: string[];
  /** Whether `hwtimestamp` is in effect on it. */
  enabled: boolean;
}
