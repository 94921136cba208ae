//! Making queries and reading their results.

use ash::vk;
use scoria_tests::{Gpu, Recorder};

/// A pool whose queries are all reset.
pub fn query_pool(gpu: &Gpu, info: vk::QueryPoolCreateInfo) -> vk::QueryPool {
    let pool = gpu.create(
        &info,
        ash::Device::create_query_pool,
        ash::Device::destroy_query_pool,
    );
    // SAFETY: the command buffer is recording, and the pool is new.
    gpu.run(|cmd| unsafe {
        gpu.device
            .cmd_reset_query_pool(cmd.raw, pool, 0, info.query_count);
    });
    pool
}

pub fn queries(gpu: &Gpu, kind: vk::QueryType, count: u32) -> vk::QueryPool {
    query_pool(
        gpu,
        vk::QueryPoolCreateInfo::default()
            .query_type(kind)
            .query_count(count),
    )
}

/// Records `body` inside an occlusion query that counts every sample.
pub fn count_samples(cmd: &Recorder, pool: vk::QueryPool, query: u32, body: impl FnOnce()) {
    // SAFETY: the command buffer is recording, and the query is reset.
    unsafe {
        cmd.gpu
            .device
            .cmd_begin_query(cmd.raw, pool, query, vk::QueryControlFlags::PRECISE);
    }
    body();
    // SAFETY: the query was begun above.
    unsafe { cmd.gpu.device.cmd_end_query(cmd.raw, pool, query) };
}

/// The `N` values of a query that has finished.
pub fn query_result<const N: usize>(gpu: &Gpu, pool: vk::QueryPool, query: u32) -> [u64; N] {
    let mut values = [[0; N]];
    // SAFETY: the pool belongs to the device, and ash passes the size of `values`.
    unsafe {
        gpu.device
            .get_query_pool_results(pool, query, &mut values, vk::QueryResultFlags::TYPE_64)
    }
    .unwrap();
    values[0]
}
