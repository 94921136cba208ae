//! Finds sibling modules that import each other in a circle. A module counts together with its subtree.

use std::collections::{BTreeMap, VecDeque};

use super::modules::{Mention, ScopeId, Tree};
use super::{Finding, resolve};

/// From a module to a sibling that it imports.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Edge {
    from: ScopeId,
    to: ScopeId,
}

/// Each edge, with the mentions that make it.
type Graph<'a> = BTreeMap<Edge, Vec<&'a Mention>>;

/// A tangle can hold a great many circles. This reports the shortest, takes out its lightest edge, and repeats,
/// so that removing those edges from the code would leave none.
pub fn check(tree: &Tree, findings: &mut Vec<Finding>) {
    let mut graph = sibling_imports(tree);
    while let Some(mut circle) = shortest_circle(&graph) {
        let lightest = (0..circle.len()).min_by_key(|&index| graph[&circle[index]].len());
        circle.rotate_left(lightest.unwrap_or(0));
        report(tree, &graph, &circle, findings);
        graph.remove(&circle[0]);
    }
}

fn sibling_imports(tree: &Tree) -> Graph<'_> {
    let mut graph = Graph::new();
    for mention in &tree.mentions {
        for definer in resolve::definers(tree, mention) {
            if let Some(edge) = edge_between(tree, mention.scope, definer) {
                graph.entry(edge).or_default().push(mention);
            }
        }
    }
    graph
}

/// The edge between the siblings at which the two lineages part. There is none if one holds the other.
fn edge_between(tree: &Tree, user: ScopeId, definer: ScopeId) -> Option<Edge> {
    std::iter::zip(tree.lineage(user), tree.lineage(definer))
        .map(|(from, to)| Edge { from, to })
        .find(|edge| edge.from != edge.to)
}

fn shortest_circle(graph: &Graph) -> Option<Vec<Edge>> {
    graph
        .keys()
        .filter_map(|&edge| shortest_circle_from(graph, edge))
        .min_by_key(Vec::len)
}

/// Searches breadth first for the way back to where `first` starts.
fn shortest_circle_from(graph: &Graph, first: Edge) -> Option<Vec<Edge>> {
    let mut reached = vec![first.to];
    let mut routes = VecDeque::from([vec![first]]);
    while let Some(route) = routes.pop_front() {
        let end = route.last()?.to;
        if end == first.from {
            return Some(route);
        }
        for &edge in graph.keys() {
            if edge.from == end && !reached.contains(&edge.to) {
                reached.push(edge.to);
                let mut longer = route.clone();
                longer.push(edge);
                routes.push_back(longer);
            }
        }
    }
    None
}

fn report(tree: &Tree, graph: &Graph, circle: &[Edge], findings: &mut Vec<Finding>) {
    let mut names = vec![tree.name_of(circle[0].from)];
    names.extend(circle.iter().map(|edge| tree.name_of(edge.to)));
    let route = names.join(" -> ");

    for edge in circle {
        let mentions = &graph[edge];
        let first_use = mentions.iter().find(|mention| mention.is_use);
        let example = first_use.unwrap_or(&mentions[0]);
        let message = format!(
            "circle {route}: {} imports `{}` from {} (mentions: {}): move what is shared below both",
            tree.name_of(edge.from),
            example.path.join("::"),
            tree.name_of(edge.to),
            mentions.len(),
        );
        findings.push(Finding::new(&example.file, example.line, message));
    }
}
