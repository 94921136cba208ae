//! Query pools.

use std::ops::Range;

use ash::vk::{self, QueryResultFlags as Flags};
use scoria_rasterizer::{Counters, MAX_STREAMS, STATISTICS};
use scoria_runtime::{Condvar, Interrupt, Mutex};
use smallvec::{SmallVec, smallvec};

use crate::event::POLL_INTERVAL;

pub(crate) type Values = SmallVec<[u64; 2]>;

#[derive(Clone, Copy)]
pub enum QueryKind {
    Occlusion,
    Statistics(vk::QueryPipelineStatisticFlags),
    Timestamp,
    Capture,
    PrimitivesGenerated,
}

impl QueryKind {
    pub(crate) fn read(self, counters: &Counters, stream: u32) -> Values {
        let stream = stream as usize % MAX_STREAMS;
        match self {
            QueryKind::Occlusion | QueryKind::Timestamp => smallvec![counters.samples_passed.get()],
            QueryKind::Statistics(wanted) => (0..STATISTICS)
                .filter(|bit| wanted.as_raw() >> bit & 1 != 0)
                .map(|bit| counters.statistics[bit].get())
                .collect(),
            QueryKind::Capture => {
                smallvec![
                    counters.primitives_captured[stream].get(),
                    counters.primitives_to_capture[stream].get()
                ]
            }
            QueryKind::PrimitivesGenerated => {
                smallvec![counters.primitives_generated[stream].get()]
            }
        }
    }
}

/// Which results are wanted, and how they are laid out.
#[derive(Clone, Copy)]
pub struct QueryResults {
    pub first: u32,
    pub count: u32,
    pub stride: u64,
    pub flags: Flags,
}

pub struct QueryPool {
    pub(crate) kind: QueryKind,
    /// `None` while a query is unavailable.
    results: Mutex<Vec<Option<Values>>>,
    finished: Condvar,
}

impl QueryPool {
    /// Gives `None` if there is not enough memory.
    pub fn new(kind: QueryKind, count: u32) -> Option<QueryPool> {
        let mut results = Vec::new();
        results.try_reserve_exact(count as usize).ok()?;
        results.resize(count as usize, None);
        Some(QueryPool {
            kind,
            results: Mutex::new(results),
            finished: Condvar::default(),
        })
    }

    fn range(first: u32, count: u32, length: usize) -> Range<usize> {
        (first as usize).min(length)..(first as usize + count as usize).min(length)
    }

    pub fn reset(&self, first: u32, count: u32) {
        let results = &mut **self.results.lock();
        let range = Self::range(first, count, results.len());
        results[range].fill(None);
    }

    /// With multiview, a query takes one place for each view, and the first gets the whole result.
    pub(crate) fn finish(&self, query: u32, views: u32, values: &Values) {
        let mut results = self.results.lock();
        let range = Self::range(query, views, results.len());
        let repeats = matches!(self.kind, QueryKind::Timestamp);
        for (view, result) in results[range].iter_mut().enumerate() {
            *result = Some(
                values
                    .iter()
                    .map(|&value| if view == 0 || repeats { value } else { 0 })
                    .collect(),
            );
        }
        self.finished.notify_all();
    }

    /// Returns whether all were available. It waits, if the flags say so, only while `waits_until` is not triggered.
    pub fn write_results(
        &self,
        wanted: QueryResults,
        out: &mut [u8],
        waits_until: Option<&Interrupt>,
    ) -> bool {
        let mut results = self.results.lock();
        let range = Self::range(wanted.first, wanted.count, results.len());
        while wanted.flags.contains(Flags::WAIT)
            && results[range.clone()].contains(&None)
            && waits_until.is_some_and(|interrupt| !interrupt.is_triggered())
        {
            results = self.finished.wait_for(results, POLL_INTERVAL);
        }
        let size = if wanted.flags.contains(Flags::TYPE_64) {
            8
        } else {
            4
        };
        let zeros = self.kind.read(&Counters::default(), 0);
        for (index, result) in results[range.clone()].iter().enumerate() {
            let mut write = |position: usize, value: u64| {
                let start = index
                    .saturating_mul(wanted.stride as usize)
                    .saturating_add(position * size);
                if let Some(bytes) = out.get_mut(start..start.saturating_add(size)) {
                    bytes.copy_from_slice(&value.to_le_bytes()[..size]);
                }
            };
            let values = result
                .as_ref()
                .or(wanted.flags.contains(Flags::PARTIAL).then_some(&zeros));
            for (position, &value) in values.into_iter().flatten().enumerate() {
                write(position, value);
            }
            if wanted.flags.contains(Flags::WITH_AVAILABILITY) {
                write(zeros.len(), result.is_some().into());
            }
        }
        !results[range].contains(&None)
    }
}
