package study

import "go.uber.org/zap"

// keptBaseline is the last baseline hazard that a site has kept to itself.
type keptBaseline struct {
	run     string
	hazards []float64
}

// KeepBaseline takes the cumulative hazards of a site that lets nothing be known of itself alone.
func (s *Site) KeepBaseline(hazards []float64) {
	s.baseline = keptBaseline{s.Start.Run, hazards}
	if s.Log != nil {
		s.Log.Info("this site keeps its baseline hazard to itself", zap.String("run", s.Start.Run), zap.Float64s("hazard", hazards))
	}
}

// KeptBaseline returns those of a run, or nil.
func (s *Site) KeptBaseline(run string) []float64 {
	if s.baseline.run != run {
		return nil
	}
	return s.baseline.hazards
}
