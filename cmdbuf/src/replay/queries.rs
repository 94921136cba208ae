//! Queries, each the difference between two readings of the renderer's counters.

use std::sync::Arc;

use smallvec::smallvec;

use super::Replayer;
use crate::QueryPool;
use crate::query::Values;

pub(super) struct ActiveQuery {
    pool: Arc<QueryPool>,
    query: u32,
    stream: u32,
    start: Values,
}

impl Replayer {
    fn views(&self) -> u32 {
        self.state.view_mask.count_ones().max(1)
    }

    fn update_counting(&mut self) {
        self.state.graphics.counting = !self.state.queries.is_empty();
        self.state.changes.state = true;
    }

    pub(super) fn begin_query(&mut self, pool: &Arc<QueryPool>, query: u32, stream: u32) {
        let start = pool.kind.read(self.renderer.counters(), stream);
        self.state.queries.push(ActiveQuery {
            pool: Arc::clone(pool),
            query,
            stream,
            start,
        });
        self.update_counting();
    }

    pub(super) fn end_query(&mut self, pool: &Arc<QueryPool>, query: u32) {
        let Some(index) = self
            .state
            .queries
            .iter()
            .position(|active| Arc::ptr_eq(&active.pool, pool) && active.query == query)
        else {
            return;
        };
        let active = self.state.queries.swap_remove(index);
        let end = pool.kind.read(self.renderer.counters(), active.stream);
        pool.finish(
            query,
            self.views(),
            &end.iter()
                .zip(active.start)
                .map(|(end, start)| end - start)
                .collect(),
        );
        self.update_counting();
    }

    pub(super) fn write_timestamp(&mut self, pool: &QueryPool, query: u32) {
        // Reading the counters finishes the draws so far.
        self.renderer.counters();
        pool.finish(
            query,
            self.views(),
            &smallvec![self.epoch.elapsed().as_nanos() as u64],
        );
    }
}
