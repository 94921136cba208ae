//! Query pools, and the commands that use them.

use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk::{self, QueryType};
use scoria_cmdbuf::{Command, QueryKind, QueryPool, QueryResults, Transfer};

use super::{create, destructors};
use crate::handle::Allocator;
use crate::objects::buffer::Buffer;
use crate::objects::command_buffer::Open;
use crate::objects::device::Device;

pub type Pool = Arc<QueryPool>;

pub fn create_query_pool(
    device: &Device,
    info: &vk::QueryPoolCreateInfo,
    allocator: Allocator,
    out: &mut vk::QueryPool,
) -> VkResult<()> {
    let kind = match info.query_type {
        QueryType::OCCLUSION => QueryKind::Occlusion,
        QueryType::PIPELINE_STATISTICS => QueryKind::Statistics(info.pipeline_statistics),
        QueryType::TIMESTAMP => QueryKind::Timestamp,
        QueryType::TRANSFORM_FEEDBACK_STREAM_EXT => QueryKind::Capture,
        QueryType::PRIMITIVES_GENERATED_EXT => QueryKind::PrimitivesGenerated,
        QueryType::MESH_PRIMITIVES_GENERATED_EXT => QueryKind::MeshPrimitives,
        other => {
            let reason = format!("the query type {other:?} is not supported");
            return Err(device.fail(vk::Result::ERROR_UNKNOWN, &reason));
        }
    };
    let pool =
        QueryPool::new(kind, info.query_count).ok_or(vk::Result::ERROR_OUT_OF_HOST_MEMORY)?;
    create(Arc::new(pool), allocator, out)
}

destructors! {
    pub unsafe fn destroy_query_pool(Device, QueryPool);
}

pub fn reset_query_pool(_: &Device, pool: &Pool, first: u32, count: u32) {
    pool.reset(first, count);
}

pub fn get_query_pool_results(
    device: &Device,
    pool: &Pool,
    first: u32,
    count: u32,
    out: &mut [u8],
    stride: u64,
    flags: vk::QueryResultFlags,
) -> VkResult<()> {
    let results = QueryResults {
        first,
        count,
        stride,
        flags,
    };
    let are_ready = pool.write_results(results, out, Some(&device.monitor.interrupt));
    device.monitor.check()?;
    if are_ready {
        Ok(())
    } else {
        Err(vk::Result::NOT_READY)
    }
}

pub fn cmd_reset_query_pool(open: &mut Open, pool: &Pool, first: u32, count: u32) {
    open.push(Command::ResetQueries(Arc::clone(pool), first, count));
}

pub fn cmd_begin_query(open: &mut Open, pool: &Pool, query: u32, flags: vk::QueryControlFlags) {
    cmd_begin_query_indexed(open, pool, query, flags, 0);
}

pub fn cmd_begin_query_indexed(
    open: &mut Open,
    pool: &Pool,
    query: u32,
    _: vk::QueryControlFlags,
    stream: u32,
) {
    open.begin_query(pool, query, stream);
}

pub fn cmd_end_query(open: &mut Open, pool: &Pool, query: u32) {
    open.end_query(pool, query);
}

pub fn cmd_end_query_indexed(open: &mut Open, pool: &Pool, query: u32, _stream: u32) {
    cmd_end_query(open, pool, query);
}

pub fn cmd_write_timestamp(open: &mut Open, _: vk::PipelineStageFlags, pool: &Pool, query: u32) {
    cmd_write_timestamp2(open, vk::PipelineStageFlags2::ALL_COMMANDS, pool, query);
}

pub fn cmd_write_timestamp2(open: &mut Open, _: vk::PipelineStageFlags2, pool: &Pool, query: u32) {
    open.push(Command::WriteTimestamp {
        pool: Arc::clone(pool),
        query,
    });
}

pub fn cmd_copy_query_pool_results(
    open: &mut Open,
    pool: &Pool,
    first: u32,
    count: u32,
    buffer: &Buffer,
    offset: u64,
    stride: u64,
    flags: vk::QueryResultFlags,
) {
    let results = QueryResults {
        first,
        count,
        stride,
        flags,
    };
    let target = buffer.from(offset);
    open.transfer(Transfer::QueryResults(Arc::clone(pool), results, target));
}
