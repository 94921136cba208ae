//! Query pools, and the commands that use them.

use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk::{self, QueryType};
use scoria_cmdbuf::{Command, QueryKind, QueryPool, QueryResults, Transfer};

use super::buffer::Buffer;
use super::command_buffer::Open;
use super::device::Device;
use super::{Allocator, create, destructors};

type Pool = Arc<QueryPool>;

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
        other => {
            return Err(device.fail(
                vk::Result::ERROR_UNKNOWN,
                &format!("the query type {other:?} is not supported"),
            ));
        }
    };
    create(
        Arc::new(
            QueryPool::new(kind, info.query_count).ok_or(vk::Result::ERROR_OUT_OF_HOST_MEMORY)?,
        ),
        allocator,
        out,
    )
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
    let are_ready = pool.write_results(
        QueryResults {
            first,
            count,
            stride,
            flags,
        },
        out,
        Some(&device.monitor.interrupt),
    );
    device.monitor.check().and(if are_ready {
        Ok(())
    } else {
        Err(vk::Result::NOT_READY)
    })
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
    open.transfer(Transfer::QueryResults(
        Arc::clone(pool),
        QueryResults {
            first,
            count,
            stride,
            flags,
        },
        buffer.from(offset),
    ));
}
