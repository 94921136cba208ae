//! Queries. Work counts into a fresh set of counters from each beginning or end of a query on, and a query adds up the
//! sets that were in use while it was active. So a query in a pass waits for no draw.

use std::sync::Arc;

use scoria_rasterizer::Counters;
use scoria_runtime::Clock;
use smallvec::smallvec;

use super::Replayer;
use super::state::Query;
use crate::query::QueryPool;

impl Replayer {
    fn views(&self) -> u32 {
        self.state.view_mask.count_ones().max(1)
    }

    fn renew_counters(&mut self) {
        let state = &mut self.state;
        let is_counting = !state.active_queries.is_empty();
        let counters = is_counting.then(Arc::<Counters>::default);
        for query in &mut state.active_queries {
            query.counters.extend(counters.clone());
        }
        state.graphics.counting = is_counting;
        state.changes.state = true;
        self.renderer.count_into(counters);
    }

    pub(super) fn begin_query(&mut self, pool: &Arc<QueryPool>, index: u32, stream: u32) {
        let views = self.views();
        self.state.active_queries.push(Query {
            pool: Arc::clone(pool),
            index,
            stream,
            views,
            counters: Vec::new(),
        });
        self.renew_counters();
    }

    pub(super) fn end_query(&mut self, pool: &Arc<QueryPool>, index: u32) {
        let active = &mut self.state.active_queries;
        let is_wanted = |query: &Query| Arc::ptr_eq(&query.pool, pool) && query.index == index;
        let Some(position) = active.iter().position(is_wanted) else {
            return;
        };
        self.state.ended_queries.push(active.swap_remove(position));
        self.renew_counters();
        self.publish_queries();
    }

    /// Makes the ended queries available, unless draws that they count are still queued.
    pub(super) fn publish_queries(&mut self) {
        if self.renderer.has_queued_draws() {
            return;
        }
        for query in self.state.ended_queries.drain(..) {
            let kind = query.pool.kind;
            let mut sums = kind.read(&Counters::default(), 0);
            for counters in &query.counters {
                for (sum, value) in sums.iter_mut().zip(kind.read(counters, query.stream)) {
                    *sum += value;
                }
            }
            query.pool.finish(query.index, query.views, &sums);
        }
    }

    pub(super) fn write_timestamp(&mut self, pool: &QueryPool, index: u32) {
        self.renderer.finish_draws();
        self.publish_queries();
        let nanoseconds = Clock::Monotonic.nanoseconds();
        pool.finish(index, self.views(), &smallvec![nanoseconds]);
    }
}
