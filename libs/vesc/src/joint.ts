/** How a motor turns a joint. */
export interface Gearing {
  /** Motor turns to one turn of the joint. */
  readonly gearRatio: number;
  readonly polePairs: number;
  readonly inverted: boolean;
}

/** How a VESC's position sets a wheel's direction. */
export interface SteeringLinkage {
  /** Wheel degrees to one VESC degree. */
  readonly ratio: number;
  readonly center: number;
  readonly offsetDeg: number;
  readonly inverted: boolean;
}

const COUNTS_PER_ELECTRICAL_TURN = 6;

const sign = ({ inverted }: { readonly inverted: boolean }): number => (inverted ? -1 : 1);

function radPerElectricalTurn(gearing: Gearing): number {
  return (sign(gearing) * 2 * Math.PI) / (gearing.polePairs * gearing.gearRatio);
}

export function erpmToRadPerSec(erpm: number, gearing: Gearing): number {
  return (erpm / 60) * radPerElectricalTurn(gearing);
}

export function radPerSecToErpm(radPerSec: number, gearing: Gearing): number {
  return (radPerSec / radPerElectricalTurn(gearing)) * 60;
}

export function countsToRad(counts: number, gearing: Gearing): number {
  return (counts / COUNTS_PER_ELECTRICAL_TURN) * radPerElectricalTurn(gearing);
}

/** The VESC position for a wheel angle in degrees, clockwise from forward. */
export function steeringPosition(wheelDeg: number, linkage: SteeringLinkage): number {
  return (sign(linkage) * (wheelDeg + linkage.offsetDeg)) / linkage.ratio + linkage.center;
}

/** The wheel angle in degrees, clockwise from forward, at a VESC position. */
export function steeringAngleDeg(position: number, linkage: SteeringLinkage): number {
  return sign(linkage) * (position - linkage.center) * linkage.ratio - linkage.offsetDeg;
}

/** The same angle, from −180 to 180: the way that a VESC takes to a position. */
export function shortWayDeg(deg: number): number {
  return deg - 360 * Math.round(deg / 360);
}

/** The rover's wheel topics count degrees clockwise; joints and all maths count radians counter-clockwise. */
export function wheelDegToRad(clockwiseDeg: number): number {
  return 0 - (clockwiseDeg * Math.PI) / 180;
}

export function radToWheelDeg(counterClockwiseRad: number): number {
  return 0 - (counterClockwiseRad * 180) / Math.PI;
}
