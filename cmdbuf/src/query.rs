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
    MeshPrimitives,
}

impl QueryKind {
    pub(crate) fn read(self, counters: &Counters, stream: u32) -> Values {
        let stream = stream as usize % MAX_STREAMS;
        match self {
            QueryKind::Occlusion | QueryKind::Timestamp => smallvec![counters.samples_passed.get()],
            QueryKind::Statistics(wanted) => (0..STATISTICS)
                .filter(|bit| wanted.as_raw() & (1 << bit) != 0)
                .map(|bit| counters.statistics[bit].get())
                .collect(),
            QueryKind::Capture => {
                let written = counters.primitives_captured[stream].get();
                let needed = counters.primitives_to_capture[stream].get();
                smallvec![written, needed]
            }
            QueryKind::MeshPrimitives => smallvec![counters.mesh_primitives.get()],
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

impl QueryResults {
    /// Writes the value at this position in the result with this index. What does not fit in `out` is dropped.
    fn write(&self, out: &mut [u8], index: usize, position: usize, value: u64) {
        let size = if self.flags.contains(Flags::TYPE_64) {
            size_of::<u64>()
        } else {
            size_of::<u32>()
        };
        let result_start = index.saturating_mul(self.stride as usize);
        let start = result_start.saturating_add(position * size);
        if let Some(bytes) = out.get_mut(start..start.saturating_add(size)) {
            bytes.copy_from_slice(&value.to_le_bytes()[..size]);
        }
    }
}

/// Those of the `count` queries from `first` on that exist in a pool of this length.
fn existing(first: u32, count: u32, length: usize) -> Range<usize> {
    let start = first as usize;
    let end = start + count as usize;
    start.min(length)..end.min(length)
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

    pub fn reset(&self, first: u32, count: u32) {
        let mut results = self.results.lock();
        let range = existing(first, count, results.len());
        results[range].fill(None);
    }

    /// With multiview, a query takes one place for each view, and the first gets the whole result.
    pub(crate) fn finish(&self, query: u32, views: u32, values: &Values) {
        let mut results = self.results.lock();
        let range = existing(query, views, results.len());
        let repeats = matches!(self.kind, QueryKind::Timestamp);
        for (view, result) in results[range].iter_mut().enumerate() {
            *result = if view == 0 || repeats {
                Some(values.clone())
            } else {
                Some(smallvec![0; values.len()])
            };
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
        let range = existing(wanted.first, wanted.count, results.len());
        while wanted.flags.contains(Flags::WAIT)
            && results[range.clone()].contains(&None)
            && waits_until.is_some_and(|interrupt| !interrupt.is_triggered())
        {
            results = self.finished.wait_for(results, POLL_INTERVAL);
        }
        let results = &results[range];
        let zeros = self.kind.read(&Counters::default(), 0);
        for (index, result) in results.iter().enumerate() {
            let values: &[u64] = match result {
                Some(values) => values,
                None if wanted.flags.contains(Flags::PARTIAL) => &zeros,
                None => &[],
            };
            for (position, &value) in values.iter().enumerate() {
                wanted.write(out, index, position, value);
            }
            if wanted.flags.contains(Flags::WITH_AVAILABILITY) {
                wanted.write(out, index, zeros.len(), u64::from(result.is_some()));
            }
        }
        !results.contains(&None)
    }
}
