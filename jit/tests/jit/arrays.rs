//! Private arrays in each of their forms, against an array for each lane.

use fastrand::Rng;
use scoria_jit::{Access, Array, Bool, LANES, Lanes, U32, argument, build, for_range, if_then};

use crate::harness::{LINE, routines, run};

const MAX_LENGTH: usize = 40;

#[derive(Clone, Copy, Debug)]
enum Index {
    Constant(u32),
    Counter,
    Uniform,
    /// The lane's input, up to a bound, times a stride, plus a constant.
    Varying(u32, u32, u32),
}

/// `array[to] += array[from] + input`, in a loop, where a bit of the input is set.
#[derive(Debug)]
struct Step {
    from: Index,
    to: Index,
    trips: u32,
    /// The loop's end is the input's low bits.
    is_divergent: bool,
    bit: Option<u32>,
}

impl Index {
    fn random(rng: &mut Rng, kinds: u8) -> Index {
        match rng.u8(..kinds) {
            0 => Index::Constant(rng.u32(..MAX_LENGTH as u32)),
            1 => Index::Counter,
            2 => Index::Uniform,
            _ => Index::Varying(rng.u32(1..12), rng.u32(1..4), rng.u32(..3)),
        }
    }

    fn emit(self, counter: U32, input: U32) -> U32 {
        match self {
            Index::Constant(index) => index.into(),
            Index::Counter => counter,
            Index::Uniform => input.extract(3) & 31,
            Index::Varying(bound, stride, first) => ((input >> 8) & 15).min(bound) * stride + first,
        }
    }

    fn model(self, counter: u32, inputs: &Lanes, lane: usize) -> u32 {
        match self {
            Index::Constant(index) => index,
            Index::Counter => counter,
            Index::Uniform => inputs[3] & 31,
            Index::Varying(bound, stride, first) => {
                ((inputs[lane] >> 8) & 15).min(bound) * stride + first
            }
        }
    }
}

fn emit(length: u32, steps: &[Step]) {
    let input = argument().load_vector(0, Access::Invariant);
    let array = Array::new(length);
    for index in 0..length {
        array.set(index.into(), input + index, true.into());
    }
    for step in steps {
        let end = if step.is_divergent {
            input & 7
        } else {
            step.trips.into()
        };
        for_range(0.into(), end, 1, |counter| {
            let applies = step
                .bit
                .map_or(Bool::from(true), |bit| input.field(bit, 1).eq(1));
            if_then(applies, || {
                let to = step.to.emit(counter, input);
                let sum = array.get(to) + array.get(step.from.emit(counter, input)) + input;
                array.set(to, sum, true.into());
            });
        });
    }
    for index in 0..length {
        argument().store_vector((1 + index as usize) * LINE, array.get(index.into()));
    }
    // Nothing reads these.
    for_range(0.into(), input & 7, 1, |counter| {
        if_then(counter.ne(input >> 29), || {
            array.set(steps[0].to.emit(counter, input), counter, true.into());
        });
    });
}

fn model(length: u32, steps: &[Step], inputs: &Lanes, lane: usize) -> Vec<u32> {
    let input = inputs[lane];
    let mut array: Vec<u32> = (0..length).map(|index| input.wrapping_add(index)).collect();
    for step in steps
        .iter()
        .filter(|step| step.bit.is_none_or(|bit| (input >> bit) & 1 == 1))
    {
        for counter in 0..if step.is_divergent {
            input & 7
        } else {
            step.trips
        } {
            let [from, to] = [step.from, step.to]
                .map(|index| index.model(counter, inputs, lane).min(length - 1) as usize);
            array[to] = array[to].wrapping_add(array[from]).wrapping_add(input);
        }
    }
    array
}

#[test]
fn an_array_holds_the_same_words_however_it_is_kept() {
    for seed in 0..600 {
        let mut rng = Rng::with_seed(seed);
        let length = rng.u32(1..=MAX_LENGTH as u32);
        let kinds = rng.u8(1..=4);
        let mut random_step = || Step {
            from: Index::random(&mut rng, kinds),
            to: Index::random(&mut rng, kinds),
            trips: rng.u32(..45),
            is_divergent: rng.u8(..3) == 0,
            bit: rng.bool().then(|| rng.u32(..32)),
        };
        let steps = [random_step(), random_step(), random_step()];
        let (function, ()) = build(|| emit(length, &steps));
        let inputs: Lanes = std::array::from_fn(|_| rng.u32(..));
        for (name, routine) in routines(&function) {
            let mut memory = [inputs; 1 + MAX_LENGTH];
            // SAFETY: there is a line for the input and one for each word.
            unsafe { run(&routine, &mut memory) };
            for lane in 0..LANES {
                let got: Vec<u32> = memory[1..=length as usize]
                    .iter()
                    .map(|line| line[lane])
                    .collect();
                assert_eq!(
                    got,
                    model(length, &steps, &inputs, lane),
                    "seed {seed}, {name}"
                );
            }
        }
    }
}
