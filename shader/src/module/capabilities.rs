//! The capabilities that Scoria implements.

use spirv::Capability as C;

use crate::error::{Result, unsupported};

#[rustfmt::skip]
const SUPPORTED: &[C] = &[
    C::Matrix, C::Shader, C::Geometry, C::Tessellation, C::Float16, C::Float64, C::Int8, C::Int16, C::Int64,
    C::Int64Atomics, C::AtomicFloat32AddEXT, C::AtomicFloat64AddEXT, C::AtomicFloat32MinMaxEXT,
    C::AtomicFloat64MinMaxEXT, C::TessellationPointSize, C::GeometryPointSize, C::ClipDistance, C::CullDistance,
    C::SampleRateShading, C::InterpolationFunction, C::DerivativeControl, C::DemoteToHelperInvocation,
    C::TransformFeedback, C::GeometryStreams, C::MultiViewport, C::ShaderLayer, C::ShaderViewportIndex,
    C::ShaderViewportIndexLayerEXT, C::DrawParameters, C::DeviceGroup, C::MultiView, C::StencilExportEXT,
    C::FragmentFullyCoveredEXT, C::SampleMaskPostDepthCoverage, C::FragmentShaderSampleInterlockEXT,
    C::FragmentShaderPixelInterlockEXT, C::MeshShadingEXT, C::FragmentBarycentricKHR, C::ShaderClockKHR,
    C::ComputeDerivativeGroupQuadsKHR, C::ComputeDerivativeGroupLinearKHR, C::ExpectAssumeKHR,
    C::ReplicatedCompositesEXT,
    // Images
    C::ImageGatherExtended, C::StorageImageMultisample, C::ImageCubeArray, C::SampledCubeArray, C::ImageMSArray,
    C::InputAttachment, C::MinLod, C::Sampled1D, C::Image1D, C::SampledBuffer, C::ImageBuffer, C::ImageQuery,
    C::StorageImageExtendedFormats, C::StorageImageReadWithoutFormat, C::StorageImageWriteWithoutFormat,
    C::SparseResidency, C::Int64ImageEXT,
    // Descriptor arrays
    C::UniformBufferArrayDynamicIndexing, C::SampledImageArrayDynamicIndexing, C::StorageBufferArrayDynamicIndexing,
    C::StorageImageArrayDynamicIndexing, C::InputAttachmentArrayDynamicIndexing,
    C::UniformTexelBufferArrayDynamicIndexing, C::StorageTexelBufferArrayDynamicIndexing, C::ShaderNonUniform,
    C::RuntimeDescriptorArray, C::UniformBufferArrayNonUniformIndexing, C::SampledImageArrayNonUniformIndexing,
    C::StorageBufferArrayNonUniformIndexing, C::StorageImageArrayNonUniformIndexing,
    C::InputAttachmentArrayNonUniformIndexing, C::UniformTexelBufferArrayNonUniformIndexing,
    C::StorageTexelBufferArrayNonUniformIndexing,
    // Memory
    C::StorageBuffer16BitAccess, C::UniformAndStorageBuffer16BitAccess, C::StoragePushConstant16,
    C::StorageInputOutput16, C::StorageBuffer8BitAccess, C::UniformAndStorageBuffer8BitAccess, C::StoragePushConstant8,
    C::VariablePointersStorageBuffer, C::VariablePointers, C::PhysicalStorageBufferAddresses, C::VulkanMemoryModel,
    C::VulkanMemoryModelDeviceScope, C::UntypedPointersKHR, C::DescriptorHeapEXT, C::WorkgroupMemoryExplicitLayoutKHR,
    C::WorkgroupMemoryExplicitLayout8BitAccessKHR, C::WorkgroupMemoryExplicitLayout16BitAccessKHR,
    // Subgroups
    C::GroupNonUniform, C::GroupNonUniformVote, C::GroupNonUniformArithmetic, C::GroupNonUniformBallot,
    C::GroupNonUniformShuffle, C::GroupNonUniformShuffleRelative, C::GroupNonUniformClustered, C::GroupNonUniformQuad,
    C::SubgroupBallotKHR, C::SubgroupVoteKHR, C::CooperativeMatrixKHR, C::GroupNonUniformRotateKHR, C::QuadControlKHR,
    // Arithmetic
    C::DenormPreserve, C::SignedZeroInfNanPreserve, C::RoundingModeRTE, C::DotProduct, C::DotProductInputAll,
    C::DotProductInput4x8Bit, C::DotProductInput4x8BitPacked, C::FloatControls2,
];

/// glslang 12 declares this for a member of `gl_MeshPrimitivesEXT`, whether or not the shader uses it.
const TOLERATED: C = C::FragmentShadingRateKHR;

pub(super) fn check(word: u32) -> Result<()> {
    match C::from_u32(word) {
        Some(capability) if SUPPORTED.contains(&capability) => Ok(()),
        Some(TOLERATED) => Ok(()),
        Some(capability) => Err(unsupported!("the capability {capability:?}")),
        None => Err(unsupported!("the unknown capability {word}")),
    }
}
