//! Serves the lanes of an atomic instruction in order, with as few locked operations as it can.

use scoria_jit::math::U64;
use scoria_jit::{
    Access, Bool, LANES, Label, Lanes, Ptr, U32, Var, for_range, if_else, if_then, repeat, scratch,
    while_loop,
};

use super::update::Update;
use crate::alu::Words;
use crate::alu::numbers::Int;

const VECTOR_BYTES: usize = size_of::<Lanes>();
const WORD_BYTES: usize = size_of::<u32>();

/// The scratch memory from which lanes are served one by one: a vector for the offsets, then two
/// for the results, and then the operands.
#[derive(Clone, Copy)]
pub(crate) struct Desk(Ptr);

impl Desk {
    const RESULTS: usize = 1;
    const OPERANDS: usize = 3;
    const VECTORS: usize = 7;

    pub fn new() -> Desk {
        Desk(scratch((Desk::VECTORS * VECTOR_BYTES) as u32))
    }

    fn of_lane(self, lane: U32) -> Desk {
        Desk(self.0.offset(lane * WORD_BYTES as u32))
    }

    fn word(self, vector: usize) -> U32 {
        self.0.load(vector * VECTOR_BYTES, Access::Ordered)
    }

    fn leave_result(self, words: &[U32]) {
        for (index, &word) in words.iter().enumerate() {
            self.0.store((Desk::RESULTS + index) * VECTOR_BYTES, word);
        }
    }

    fn leave_results(self, words: &[U32]) {
        for (index, &word) in words.iter().enumerate() {
            self.0
                .store_vector((Desk::RESULTS + index) * VECTOR_BYTES, word);
        }
    }
}

pub(super) struct Request<'a> {
    pub desk: Desk,
    pub base: Ptr,
    pub offsets: U32,
    /// The lanes that are active, aligned and in bounds. The others get zero.
    pub busy: Bool,
    pub update: &'a Update,
    /// Uniform. No other thread touches the memory meanwhile.
    pub is_exclusive: Bool,
    pub wants_result: bool,
}

impl Request<'_> {
    /// Returns the old values.
    pub fn serve(&self) -> Words {
        let area = self.desk.0;
        area.store_vector(0, self.offsets);
        for (index, word) in self.update.words().into_iter().enumerate() {
            area.store_vector((Desk::OPERANDS + index) * VECTOR_BYTES, word);
        }
        let done = Label::ahead();
        if !self.offsets.is_known_uniform() {
            if_then(self.is_exclusive, || {
                if_then(self.busy.all(), || {
                    self.serve_all_plainly();
                    done.jump();
                });
            });
        }
        if_then(self.busy.bits().ne(0), || self.serve_some());
        done.place();
        let result = |index: usize| {
            let word = area.load_vector((Desk::RESULTS + index) * VECTOR_BYTES, Access::Ordered);
            self.busy.then_word(word)
        };
        (0..self.width()).map(result).collect()
    }

    fn serve_some(&self) {
        let first = self.offsets.extract(self.busy.bits().lowest_lane());
        let share_address = (self.busy & self.offsets.ne(first)).bits().eq(0);
        let plainly = || self.for_each_lane(|desk, update| self.serve_plainly(desk, update));
        if_else(
            share_address,
            || self.serve_together(self.base.offset(first)),
            || if_else(self.is_exclusive, plainly, || self.serve_locked()),
        );
    }

    fn width(&self) -> usize {
        self.update.value.len()
    }

    /// Runs `serve` with each busy lane's own desk and uniform operands.
    fn for_each_lane(&self, serve: impl FnOnce(Desk, &Update)) {
        let waiting = Var::new(self.busy.bits());
        while_loop(
            || waiting.get().ne(0),
            || {
                let lanes = waiting.get();
                waiting.set(lanes & (lanes - 1));
                self.serve_lane(lanes.lowest_lane(), serve);
            },
        );
    }

    fn serve_lane(&self, lane: U32, serve: impl FnOnce(Desk, &Update)) {
        let desk = self.desk.of_lane(lane);
        let mut words = self.update.words();
        for (index, word) in words.iter_mut().enumerate() {
            if !word.is_known_uniform() {
                *word = desk.word(Desk::OPERANDS + index);
            }
        }
        serve(desk, &self.update.with_words(&words));
    }

    /// The loop has a fixed count, so it can be unrolled.
    fn serve_all_plainly(&self) {
        for_range(U32::from(0), U32::from(LANES as u32), 1, |lane| {
            self.serve_lane(lane.extract(0), |desk, update| {
                self.serve_plainly(desk, update);
            });
        });
    }

    fn serve_plainly(&self, desk: Desk, update: &Update) {
        let address = self.base.offset(desk.word(0));
        let old = self.load(address);
        store(address, &update.apply(&old));
        self.leave_result(desk, &old);
    }

    fn leave_result(&self, desk: Desk, words: &[U32]) {
        if self.wants_result {
            desk.leave_result(words);
        }
    }

    fn serve_locked(&self) {
        self.for_each_lane(|desk, update| {
            let address = self.base.offset(desk.word(0));
            if let Some(addend) = update.addend() {
                self.leave_result(desk, &fetch_add(address, addend).to_words());
                return;
            }
            self.replace(address, |old| {
                self.leave_result(desk, old);
                update.apply(old)
            });
        });
    }

    /// All lanes have one address, so memory changes only once.
    fn serve_together(&self, address: Ptr) {
        if let Some(addend) = self.update.addend() {
            self.add_together(address, addend);
            return;
        }
        self.replace(address, |old| {
            let current: Vec<Var<U32>> = old.iter().copied().map(Var::new).collect();
            let read = || current.iter().copied().map(Var::get).collect::<Words>();
            self.for_each_lane(|desk, update| {
                self.leave_result(desk, &read());
                for (variable, word) in current.iter().zip(update.apply(&read())) {
                    variable.set(word);
                }
            });
            read()
        });
    }

    fn add_together(&self, address: Ptr, addend: Int) {
        let zero = addend.with_constant(0);
        let own = Int::select(self.busy, addend, zero);
        let lane = U32::lane_index();
        let mut sums = own;
        for step in 0..LANES.ilog2() {
            let distance: u32 = 1 << step;
            let below = sums.bitwise(sums, |word, _| word.shuffle(lane - distance));
            sums = sums + Int::select(lane.ge(distance), below, zero);
        }
        let total = sums.bitwise(sums, |word, _| word.extract(LANES as u32 - 1));
        let leave_results = |old: Int| self.desk.leave_results(&(old + sums - own).to_words());
        let plainly = || {
            let old = Int::from_words(addend.bits, &self.load(address));
            store(address, &(old + total).to_words());
            leave_results(old);
        };
        if_else(self.is_exclusive, plainly, || {
            leave_results(fetch_add(address, total));
        });
    }

    /// Replaces the value at `address` by what `change` makes of it, however often that takes.
    fn replace(&self, address: Ptr, change: impl FnOnce(&[U32]) -> Words) {
        let bits = u32::BITS * self.width() as u32;
        let done = Label::ahead();
        repeat(|| {
            let old_words = self.load(address);
            let new_words = change(&old_words);
            if_then(self.is_exclusive, || {
                store(address, &new_words);
                done.jump();
            });
            let old = Int::from_words(bits, &old_words);
            let new = Int::from_words(bits, &new_words);
            // Two words are not loaded at once, so only the exchange shows that they were whole.
            if !old.is_wide() {
                done.jump_if(new.equals(old));
            }
            done.jump_if(compare_exchange(address, old, new).equals(old));
        });
        done.place();
    }

    fn load(&self, address: Ptr) -> Words {
        let word = |index: usize| address.load(index * WORD_BYTES, Access::Ordered);
        (0..self.width()).map(word).collect()
    }
}

fn store(address: Ptr, words: &[U32]) {
    for (index, &word) in words.iter().enumerate() {
        address.store(index * WORD_BYTES, word);
    }
}

fn fetch_add(address: Ptr, addend: Int) -> Int {
    addend.by_width(
        || address.fetch_add(addend.value.low),
        || address.fetch_add_wide(addend.value),
    )
}

fn compare_exchange(address: Ptr, expected: Int, new: Int) -> Int {
    let [expected_bits, new_bits]: [U64; 2] = [expected.value, new.value];
    expected.by_width(
        || address.compare_exchange(expected_bits.low, new_bits.low),
        || address.compare_exchange_wide(expected_bits, new_bits),
    )
}
