/** What the page is told about the rover, at /settings.json. */
export interface Settings {
  readonly namespace: string;
  /** A whole URL, or a port on the page's own host. With neither, MQTT is on the page's own port. */
  readonly mqtt: { readonly url?: string; readonly port?: number };
  /** Whether the broker asks for a login before it lets anyone write. */
  readonly loginNeeded: boolean;
  /** A recording is being played, so there is nothing to drive. */
  readonly replay: boolean;
  readonly wheels: readonly WheelSettings[];
  readonly motors: readonly { readonly id: number; readonly name: string }[];
  /** A wheel's rate at full command, in rad/s. */
  readonly topWheelRate: number;
  readonly lowBatteryV: number;
  readonly hotC: number;
}

export interface WheelSettings {
  readonly corner: 'FL' | 'FR' | 'BL' | 'BR';
  /** m: x forward, y left. */
  readonly x: number;
  readonly y: number;
  readonly driveJoint: string;
  readonly steerJoint?: string;
}
