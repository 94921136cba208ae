//! Sets of dynamic states.

use ash::vk::DynamicState as Dynamic;

/// A bit for each state of the `RUNS`, in their order.
#[derive(Clone, Copy, Default, PartialEq, Eq, Debug)]
pub struct StateSet(u64);

/// States with consecutive numbers. Vulkan numbers the states of each extension from a base of their own.
#[derive(Clone, Copy)]
struct Run {
    first: Dynamic,
    count: i32,
}

impl Run {
    const fn new(first: Dynamic, count: i32) -> Run {
        Run { first, count }
    }
}

const RUNS: [Run; 9] = [
    Run::new(Dynamic::VIEWPORT, 9),
    Run::new(Dynamic::CULL_MODE, 12),
    Run::new(Dynamic::PATCH_CONTROL_POINTS_EXT, 5),
    Run::new(Dynamic::TESSELLATION_DOMAIN_ORIGIN_EXT, 21),
    Run::new(Dynamic::LINE_STIPPLE_KHR, 1),
    Run::new(Dynamic::SAMPLE_LOCATIONS_EXT, 1),
    Run::new(Dynamic::VERTEX_INPUT_EXT, 1),
    Run::new(Dynamic::COLOR_WRITE_ENABLE_EXT, 1),
    Run::new(Dynamic::ATTACHMENT_FEEDBACK_LOOP_ENABLE_EXT, 1),
];

impl StateSet {
    pub const EMPTY: StateSet = StateSet(0);
    pub const ALL: StateSet = StateSet(u64::MAX);

    /// Empty for a state that Scoria does not have.
    #[inline]
    pub const fn only(state: Dynamic) -> StateSet {
        let mut base = 0;
        let mut run = 0;
        while run < RUNS.len() {
            let Run { first, count } = RUNS[run];
            let index = state.as_raw().wrapping_sub(first.as_raw());
            if 0 <= index && index < count {
                return StateSet(1 << (base + index));
            }
            base += count;
            run += 1;
        }
        StateSet::EMPTY
    }

    #[inline]
    pub const fn of(mut states: &[Dynamic]) -> StateSet {
        let mut set = StateSet::EMPTY;
        while let [state, rest @ ..] = states {
            set = set.union(StateSet::only(*state));
            states = rest;
        }
        set
    }

    #[inline]
    pub fn contains(self, state: Dynamic) -> bool {
        self.intersects(StateSet::only(state))
    }

    #[inline]
    pub fn contains_any(self, states: &[Dynamic]) -> bool {
        self.intersects(StateSet::of(states))
    }

    pub fn includes(self, other: StateSet) -> bool {
        other.without(self) == StateSet::EMPTY
    }

    pub fn intersects(self, other: StateSet) -> bool {
        self.0 & other.0 != 0
    }

    pub fn intersection(self, other: StateSet) -> StateSet {
        StateSet(self.0 & other.0)
    }

    pub const fn union(self, other: StateSet) -> StateSet {
        StateSet(self.0 | other.0)
    }

    pub fn without(self, other: StateSet) -> StateSet {
        StateSet(self.0 & !other.0)
    }
}
