//! Strongly connected components of a graph, by the path-based algorithm, without recursion.

use crate::budget::StopReason;
use crate::search::cycles::{Explored, Node, Product, Step};

const UNSEEN: u32 = 0;
const DONE: u32 = u32::MAX;

/// A graph over an exploration, whose nodes are dense numbers.
pub trait Digraph {
    fn explored(&self) -> &Explored<'_>;
    /// All nodes are below this.
    fn size(&self) -> usize;
    fn targets(&self, node: Node, visit: impl FnMut(Node));
}

impl Digraph for Product<'_> {
    fn explored(&self) -> &Explored<'_> {
        self.explored
    }

    fn size(&self) -> usize {
        Product::size(self)
    }

    #[inline]
    fn targets(&self, node: Node, mut visit: impl FnMut(Node)) {
        self.steps(node, |step| visit(step.to));
    }
}

pub struct Component<'a> {
    pub nodes: &'a [u32],
    /// For a node on the stack, its place there, counted from 1.
    places: &'a [u32],
    first_place: u32,
}

impl Component<'_> {
    pub fn iter(&self) -> impl Iterator<Item = Node> {
        self.nodes.iter().map(|&node| node as Node)
    }

    #[inline]
    pub fn contains(&self, node: Node) -> bool {
        (self.first_place..DONE).contains(&self.places[node])
    }

    /// Visits the steps from `node` that stay in the component.
    #[inline]
    pub fn inner_steps(&self, product: &Product, node: Node, mut visit: impl FnMut(Step)) {
        product.steps(node, |step| {
            if self.contains(step.to) {
                visit(step);
            }
        });
    }
}

/// Visits the components that `roots` lead to, each after all that it leads to.
pub fn each_component(
    graph: &impl Digraph,
    roots: impl Iterator<Item = Node>,
    mut visit: impl FnMut(&Component) -> Result<(), StopReason>,
) -> Result<(), StopReason> {
    enum Task {
        Enter(u32),
        Leave(u32),
    }
    let mut roots = roots.peekable();
    if roots.peek().is_none() {
        return Ok(());
    }
    if graph.size() >= DONE as usize {
        return Err(StopReason::Other("there are too many states to look for cycles".into()));
    }
    let mut places = graph.explored().filled(graph.size(), UNSEEN)?;
    // `starts` holds the places on `stack` at which a component may still begin.
    let (mut stack, mut starts, mut tasks) = (Vec::new(), Vec::new(), Vec::new());
    let mut poller = graph.explored().poller();
    for root in roots {
        tasks.push(Task::Enter(root as u32));
        while let Some(task) = tasks.pop() {
            match task {
                // A node entered since this task was made is a descendant, and closes no new cycle.
                Task::Enter(node) if places[node as usize] != UNSEEN => {}
                Task::Enter(node) => {
                    poller.poll()?;
                    stack.push(node);
                    let place = stack.len() as u32;
                    places[node as usize] = place;
                    tasks.push(Task::Leave(place));
                    let mut lowest = DONE;
                    graph.targets(node as Node, |to| match places[to] {
                        UNSEEN => tasks.push(Task::Enter(to as u32)),
                        seen => lowest = lowest.min(seen),
                    });
                    starts.push(place);
                    while starts.pop_if(|start| *start > lowest).is_some() {}
                }
                Task::Leave(place) => {
                    if starts.pop_if(|start| *start == place).is_some() {
                        let first = place as usize - 1;
                        let nodes = &stack[first..];
                        visit(&Component { nodes, places: &places, first_place: place })?;
                        stack.drain(first..).for_each(|node| places[node as usize] = DONE);
                    }
                }
            }
        }
    }
    Ok(())
}
