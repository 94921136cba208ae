//! Subgroup operations. Values repeat every four invocations, so that no result depends on the subgroup's size.

use ash::vk::SubgroupFeatureFlags as Needs;

use crate::operations::operation::{Operation, WORD};

#[rustfmt::skip]
const ROWS: &[(&str, Needs, &str)] = &[
    ("vote", Needs::VOTE, "x += subgroupAny(y < z) ? y : k;"),
    ("ballot", Needs::BALLOT, "x += y ^ (subgroupBallot(y < z)[0] & 15u);"),
    ("broadcast", Needs::BALLOT, "x += subgroupBroadcast(y, 2) ^ z;"),
    ("shuffle", Needs::SHUFFLE, "x += subgroupShuffle(y, z % gl_SubgroupSize);"),
    ("shuffle xor", Needs::SHUFFLE, "x += subgroupShuffleXor(y, 3);"),
    ("quad swap", Needs::QUAD, "x += subgroupQuadSwapVertical(y);"),
    ("add u32", Needs::ARITHMETIC, "x += z ^ subgroupAdd(y >> 8) / gl_SubgroupSize;"),
    ("add f32", Needs::ARITHMETIC, "x += z ^ uint(subgroupAdd(float(y >> 16))) / gl_SubgroupSize;"),
    ("max", Needs::ARITHMETIC, "x += z ^ subgroupMax(y);"),
    // Eight invocations cancel, so the scan repeats. The shuffle gives the second four the values of the first.
    ("scan", Needs::ARITHMETIC,
        "uint scanned = subgroupInclusiveXor(y);
        x += subgroupShuffle(scanned, gl_SubgroupInvocationID & ~4u);"),
    ("clustered add", Needs::CLUSTERED, "x += z ^ subgroupClusteredAdd(y, 4);"),
];

pub fn operations() -> Vec<Operation> {
    let mut operations = Vec::new();
    for &(name, needs, step) in ROWS {
        let mut operation = Operation::new(format!("subgroup {name}"), WORD, step);
        operation.owner = "group * 4 + (gl_SubgroupInvocationID & (3 + zero))";
        operation.subgroup_features = needs;
        operations.push(operation);
    }
    operations
}
