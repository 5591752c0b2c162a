import type { SetupView } from '@swervebus/messages';
import type { Question } from '../dialogue.ts';
import { keyOf, nameOf, reading, rounded, signOf, steeredWheels } from '../step.ts';
import type { Session, SteeredWheel, Step } from '../step.ts';

const QUARTER_TURN_DEG = 90;
/** The two quarter turns may differ by this fraction. */
const MAX_LOPSIDED = 0.06;
/** A measured ratio this close to the config's ratio, or to a whole number, is rounded to that value. */
const SAME_RATIO = 0.005;
/** In wheel degrees: the safe range's margin from an end stop, and how far a quarter turn may seem to fall short. */
const [END_MARGIN_DEG, SHORTFALL_DEG] = [3, 2];
const LEAST_VESC_DEG = 1;
/** In VESC degrees. From further away, a VESC's shortest way to the centre would go round the back. */
const MAX_REACH_DEG = 179;

interface Zeroed {
  readonly wheel: SteeredWheel;
  readonly center: number;
  /** VESC degrees from straight ahead now, clockwise. */
  turned(): number;
}

/** Finds each wheel's zero, the steering ratio, and the range that is safe for all wheels. */
export const steering: Step = {
  id: 'steering',
  label: 'Steering',
  stance: 'lifted',
  needsSteering: true,
  outdates: ['power', 'distance', 'spin'],
  async run(session) {
    const wheels: Zeroed[] = [];
    for (const wheel of steeredWheels(session.draft)) wheels.push(await findZero(session, wheel));
    const [first] = wheels;
    if (!first) return { notes: [] };
    const ratio = await findRatio(session, first);

    const room = ({ center }: Pick<Zeroed, 'center'>): number =>
      Math.min(center, 360 - center, MAX_REACH_DEG);
    const cramped = wheels.filter((each) => room(each) * ratio < QUARTER_TURN_DEG + 0.1);
    if (cramped.length > 0) {
      const list = cramped.map(({ wheel, center }) => `VESC ${wheel.steer.id} reads ${center}°`).join(', ');
      throw new Error(
        `straight ahead, ${list}, so a quarter turn would cross 0°: set the position offset in VESC Tool so that it reads about 180°`,
      );
    }
    let reach = Math.min(...wheels.map(room));
    for (const wheel of wheels) reach = Math.min(reach, (await findEnds(session, wheel, ratio)) / ratio);
    // To the hundredth of a degree, and never short of the quarter turn.
    reach = Math.max(Math.floor(reach * 100), Math.ceil((QUARTER_TURN_DEG / ratio) * 100)) / 100;

    const present = session.draft.drive.steering;
    const center = room(present) >= reach ? present.center : 180;
    const zeros = wheels.flatMap(({ wheel, center: own }) => [
      [`${keyOf(session.draft, wheel.corner)}.center`, own],
      [`${keyOf(session.draft, wheel.corner)}.offset_deg`, 0],
    ]);
    return {
      changes: {
        ...Object.fromEntries(zeros),
        'drive.steering.ratio': ratio,
        'drive.steering.center': center,
        'drive.steering.min': rounded(center - reach, 2),
        'drive.steering.max': rounded(center + reach, 2),
        'drive.steering.travel_deg': Math.min(present.travel_deg, Math.floor(reach * ratio + 1e-9)),
      },
      notes: [
        `Straight ahead is ${wheels.map((each) => `${each.center}° for ${each.wheel.corner}`).join(', ')}`,
        `The steering ratio is ${ratio}, and each wheel may turn ${(reach * ratio).toFixed(0)}° each way`,
      ],
    };
  },
};

/** What every question about one wheel's steering has: buttons for a module that a hand cannot turn. */
function about(wheel: SteeredWheel): Pick<Question, 'wheel' | 'holds'> {
  const { id } = wheel.steer;
  const clockwise = signOf(wheel.steer);
  const holds: SetupView['holds'] = [
    { id: 'left', label: '↺ Steer left', move: { type: 'jog', id, direction: clockwise > 0 ? -1 : 1 } },
    { id: 'right', label: '↻ Steer right', move: { type: 'jog', id, direction: clockwise } },
  ];
  return { wheel: wheel.corner, holds };
}

async function findZero({ dialogue, bench }: Session, wheel: SteeredWheel): Promise<Zeroed> {
  const { id } = wheel.steer;
  await dialogue.ask({
    ...about(wheel),
    state: 'zero',
    title: `Point the ${nameOf(wheel)} wheel straight ahead`,
    text: 'Lay a straight edge along both wheels of its side. Turn it by hand, or with the buttons.',
    gesture: 'straight',
    choices: { done: 'It is straight' },
    readings: () => [
      reading(`VESC ${id}`, bench.hears(id) ? `${bench.read(id).position_deg.toFixed(1)}°` : 'silent'),
    ],
  });
  const since = bench.mark();
  const center = rounded(bench.read(id).position_deg, 2);
  return { wheel, center, turned: () => signOf(wheel.steer) * since(id).turned_deg };
}

/** Measures a quarter turn to each side. Averaging the two halves the error, and their difference checks the zero. */
async function findRatio(session: Session, zeroed: Zeroed): Promise<number> {
  for (let doubt: string | undefined; ;) {
    const right = await quarterTurn(session, zeroed, 'clockwise', doubt);
    const left = await quarterTurn(session, zeroed, 'counter-clockwise', undefined);
    const ratio = (2 * QUARTER_TURN_DEG) / (right + left);
    if (Math.abs(right - left) * ratio <= MAX_LOPSIDED * QUARTER_TURN_DEG) {
      const likely = [session.draft.drive.steering.ratio, Math.round(ratio)];
      return likely.find((each) => Math.abs(each / ratio - 1) < SAME_RATIO) ?? rounded(ratio, 3);
    }
    doubt = `The VESC turned ${right.toFixed(1)}° one way and ${left.toFixed(1)}° the other. Try again, or repeat this step if the zero was off.`;
  }
}

async function quarterTurn(
  { dialogue, bench }: Session,
  zeroed: Zeroed,
  way: 'clockwise' | 'counter-clockwise',
  firstDoubt: string | undefined,
): Promise<number> {
  const { wheel } = zeroed;
  const turned = (): number => (way === 'clockwise' ? 1 : -1) * zeroed.turned();
  for (let doubt = firstDoubt; ;) {
    await dialogue.ask({
      ...about(wheel),
      state: 'quarter-turn',
      title: `Point the ${nameOf(wheel)} wheel to the ${way === 'clockwise' ? 'right' : 'left'}`,
      text: `That is a quarter turn ${way} from straight ahead, seen from above. Check it with a square.`,
      doubt,
      gesture: way,
      choices: { done: 'It is square' },
      readings: () => [reading(`VESC ${wheel.steer.id}`, `${turned().toFixed(1)}° from its zero`)],
    });
    bench.read(wheel.steer.id);
    if (turned() >= LEAST_VESC_DEG) return turned();
    doubt =
      turned() > -LEAST_VESC_DEG
        ? `VESC ${wheel.steer.id} still reads straight ahead.`
        : 'It reads a turn to the other side. If you are right, repeat the step Wheels.';
  }
}

/** Wheel degrees that it may turn to either side. */
async function findEnds({ dialogue }: Session, zeroed: Zeroed, ratio: number): Promise<number> {
  const { wheel } = zeroed;
  const most = { left: 0, right: 0 };
  for (let doubt: string | undefined; ;) {
    const { choice } = await dialogue.ask({
      ...about(wheel),
      state: 'ends',
      title: `Turn the ${nameOf(wheel)} wheel to both ends`,
      text: 'Go as far each way as its stops and cables safely allow.',
      doubt,
      choices: { done: 'It has been to both', quarter: 'Allow just a quarter turn' },
      readings: () =>
        Object.entries(most).map(([side, deg]) =>
          reading(side, `${deg.toFixed(0)}°`, deg >= QUARTER_TURN_DEG),
        ),
      until() {
        most.right = Math.max(most.right, zeroed.turned() * ratio);
        most.left = Math.max(most.left, -zeroed.turned() * ratio);
        return undefined;
      },
    });
    const least = Math.min(most.left, most.right);
    if (choice === 'quarter') return QUARTER_TURN_DEG;
    if (least >= QUARTER_TURN_DEG - SHORTFALL_DEG) return least - END_MARGIN_DEG;
    doubt = `It went ${most.left.toFixed(0)}° left and ${most.right.toFixed(0)}° right. To drive sideways it needs 90° each way.`;
  }
}
