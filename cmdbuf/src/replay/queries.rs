//! Queries, each the difference between two readings of the renderer's counters.

use std::sync::Arc;

use smallvec::smallvec;

use super::Replayer;
use super::state::ActiveQuery;
use crate::query::QueryPool;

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
        let is_wanted =
            |active: &ActiveQuery| Arc::ptr_eq(&active.pool, pool) && active.query == query;
        let Some(index) = self.state.queries.iter().position(is_wanted) else {
            return;
        };
        let active = self.state.queries.swap_remove(index);
        let mut values = pool.kind.read(self.renderer.counters(), active.stream);
        for (value, start) in values.iter_mut().zip(active.start) {
            *value -= start;
        }
        pool.finish(query, self.views(), &values);
        self.update_counting();
    }

    pub(super) fn write_timestamp(&mut self, pool: &QueryPool, query: u32) {
        // Reading the counters finishes the draws so far.
        self.renderer.counters();
        let nanoseconds = self.epoch.elapsed().as_nanos() as u64;
        pool.finish(query, self.views(), &smallvec![nanoseconds]);
    }
}
