/** Names one metric of one contender in one workload. */
export type FigureName = [workload: string, contender: string, metric: string];

/** One metric of one contender, over all of its processes. */
export interface Figure {
  workload: string;
  contender: string;
  metric: string;
  unit: string;
  /** One for each round. */
  values: number[];
  median: number;
  min: number;
  max: number;
}

export function findFigure(figures: Figure[], [workload, contender, metric]: FigureName): Figure | undefined {
  return figures.find(
    (figure) => figure.workload === workload && figure.contender === contender && figure.metric === metric,
  );
}

export const isOurs = ({ contender }: Figure): boolean =>
  /^(Timer[A-Z]|htimer|EventPort|ExpiringMap)/.test(contender);
