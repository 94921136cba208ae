//! Notices an application that asks again and again whether work is done. Its thread would take a
//! CPU from the workers that it waits for.

use std::time::{Duration, Instant};

/// Questions about one object, this close together and this many in a row, are a busy wait.
const LONGEST_GAP: Duration = Duration::from_micros(100);
const QUESTIONS_IN_A_ROW: u32 = 32;

#[derive(Default)]
pub struct Spinning {
    object: usize,
    last_answer: Option<Instant>,
    questions: u32,
}

impl Spinning {
    /// Counts a question about the object at this address, and says whether it is part of a busy wait.
    pub fn ask(&mut self, object: usize, now: Instant) -> bool {
        let is_prompt = self
            .last_answer
            .is_some_and(|answer| now - answer <= LONGEST_GAP);
        if object != self.object || !is_prompt {
            self.object = object;
            self.questions = 0;
        }
        self.questions = self.questions.saturating_add(1);
        self.answer(now);
        self.questions > QUESTIONS_IN_A_ROW
    }

    pub fn answer(&mut self, now: Instant) {
        self.last_answer = Some(now);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spins(objects: usize, gap: Duration) -> bool {
        let mut spinning = Spinning::default();
        let start = Instant::now();
        (0..1000).any(|index| spinning.ask(index as usize % objects, start + index * gap))
    }

    #[test]
    fn only_quick_questions_about_one_object_are_a_busy_wait() {
        assert!(spins(1, Duration::from_micros(20)));
        assert!(!spins(1, Duration::from_millis(1)));
        assert!(!spins(50, Duration::from_micros(1)));
    }
}
